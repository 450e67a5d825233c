"""From a case of the verification corpus to the tables of a study. It knows the schema, and no case."""

import numpy as np
import shapely

SOLVERS = {"reference": "spencer", "fe": "builtin", "janbu_corrected": "janbu"}
SOLVERS |= {name: name for name in ("ordinary", "bishop", "janbu", "spencer", "morgenstern_price")}
PIECES = 20  # of a surcharge that is uneven or on a slope, each of which is a line load
SUCTIONS = np.geomspace(1e-3, 1e3, 400)


class NotRun(Exception):
    """Its text says why."""


def body(case):
    shapes = [
        shapely.Polygon(region["polygon"]).buffer(1e-4, join_style="mitre") for region in case["regions"]
    ]
    return shapely.union_all(shapes).buffer(-1e-4, join_style="mitre")


def flow_study(case):
    """For the flow alone. With it, the height that was added to every head."""
    soils = {
        name: {"polygon": polygon, "unit_weight": 20, "elastic": True} | _hydraulic(soil)
        for name, polygon, soil in _regions(case)
    }
    # A soil with no curve is saturated at any pressure, as it is in a flow that is confined at a high one.
    is_confined = not case["seepage"].get("seepage_faces") and not any(
        "unsaturated" in soil for soil in case["soils"]
    )
    lift = 1000.0 * is_confined
    return {"soils": soils, "seepage": _seepage(case, lift), "models": {"flow": {"solver": "builtin"}}}, lift


def stability_study(case, method, surface):
    regions = list(_regions(case))
    study = {"soils": {name: {"polygon": polygon} | _soil(case, soil) for name, polygon, soil in regions}}
    for soil_table in study[
        "soils"
    ].values():  # a fluid's top is level, so any other soil with no strength stays one
        if soil_table.get("cohesion") == soil_table.get("friction_angle") == 0 and not _has_level_top(
            soil_table["polygon"]
        ):
            soil_table["cohesion"] = 1e-6
    study |= {"models": {"own": _model(case, method, surface)}, "loads": _loads(case)}
    study["reinforcement"] = dict(_members(case))
    # The schema's crack belongs to a slip surface, and its finite-element answers have none.
    if (crack := case.get("tension_crack")) and crack["depth"] and method != "fe":
        study["crack"] = {
            "depth": crack["depth"],
            "water": min(crack.get("water_depth", 0) / crack["depth"], 1),
        }
    source = "seepage" if "seepage" in case else "water_table" if "water_table" in case else None
    if source == "seepage":
        study["seepage"] = _seepage(case)
    elif source:
        study["water"] = {"table": _table(case["water_table"]), "unit_weight": case["gamma_water"]}
        study["water"]["inclined"] = case["water_table"]["inclination_correction"]
    if "water_table_after_drawdown" in case:
        if method == "fe":
            raise NotRun("a three-stage drawdown is for limit equilibrium")
        study["drawdown"] = {"method": "three_stage", "table": _table(case["water_table_after_drawdown"])}
    left, bottom, right, _ = body(case).bounds
    if dry := [name for name, _, soil in regions if source and soil["pore_pressure"] != source]:
        if "drawdown" in study:
            raise NotRun("a drawdown cannot leave a soil without pore pressure")
        study["piezometric_lines"] = [{"soils": dry, "line": [[left, bottom], [right, bottom]]}]
    return study


def _has_level_top(polygon):
    shape = shapely.Polygon(polygon)
    left, _, right, top = shape.bounds
    return shape.buffer(1e-3).contains(shapely.LineString([(left, top), (right, top)]))


def _regions(case):
    soils = {soil["name"]: soil for soil in case["soils"]}
    for number, region in enumerate(case["regions"], start=1):
        yield f"{region['soil']}_{number}", region["polygon"], soils[region["soil"]]


def _soil(case, soil):
    strength, keys = soil["strength"], {"unit_weight": soil["gamma"]}
    if strength["model"] == "mohr_coulomb":
        keys |= {"cohesion": strength["c"], "friction_angle": strength["phi"]}
    elif strength["model"] == "undrained_linear":
        trend = {"mean": strength["c"], "gradient": strength["rate"], "datum": strength["y_ref"]}
        keys["cohesion"] = trend if strength["rate"] else strength["c"]
    elif strength["model"] == "power":
        keys["power_law"] = {"coefficient": strength["a"], "exponent": strength["b"], "shift": strength["d"]}
    elif strength["model"] == "hoek_brown":
        keys["hoek_brown"] = {key: strength[key] for key in ("gsi", "mi", "disturbance")}
        keys["hoek_brown"]["intact_strength"] = strength["sigma_ci"]
    else:
        raise NotRun(f"a study cannot have the strength model {strength['model']}")
    is_wet = "seepage" in case or "water_table" in case
    keys |= {"ru": soil["ru"]} if soil["pore_pressure"] == "ru" else {}
    keys |= {"saturated_unit_weight": soil["gamma_sat"]} if is_wet and "gamma_sat" in soil else {}
    keys |= {"suction_angle": soil["phi_b"]} if is_wet and soil.get("phi_b") else {}
    if "drawdown" in soil and "water_table_after_drawdown" in case:
        keys["undrained"] = {"intercept": soil["drawdown"]["d"], "angle": soil["drawdown"]["psi"]}
    return keys | (_hydraulic(soil) if "seepage" in case else {})


def _hydraulic(soil):
    unsaturated = soil.get("unsaturated", {"model": None})
    if unsaturated["model"] == "van_genuchten":
        retention = {"model": "van_genuchten", "alpha": unsaturated["alpha"], "n": unsaturated["n"]}
    else:
        suctions, kr = SUCTIONS, 1 + 0 * SUCTIONS
        if unsaturated["model"] == "gardner":
            kr = 1 / (1 + unsaturated["a"] * suctions ** unsaturated["n"])
        elif unsaturated["model"] == "linear_front":
            kr = np.geomspace(1, unsaturated["kr_min"], 200)
            suctions = unsaturated["suction_head"] * (1 - kr) / (1 - unsaturated["kr_min"])
        elif unsaturated["model"]:
            raise NotRun(f"the unsaturated model {unsaturated['model']} is unknown")
        retention = {"model": "table", "points": np.column_stack([suctions, np.maximum(kr, 1e-30)]).tolist()}
    return {"permeability": {"horizontal": soil["kx"], "vertical": soil["ky"]}, "retention": retention}


def _seepage(case, lift=0.0):
    """All the outline is closed, and later entries open parts of it."""
    conditions, shape = {"heads": [], "fluxes": [], "seepage_faces": []} | case["seepage"], body(case)
    rings = [shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(shape)]
    lines = [{"line": ring[part], "closed": True} for ring in rings for part in _sides(ring)]
    wet = [shapely.LineString(points) for points in conditions["seepage_faces"]]
    heads = [shapely.LineString(each["points"]) for each in conditions["heads"] if len(each["points"]) > 1]
    given = heads + [shapely.LineString(each["points"]) for each in conditions["fluxes"]]
    lines += [{"line": points, "drain": True} for face in wet for points in _without(face, given)]
    for flux in conditions["fluxes"]:
        line = shapely.MultiLineString(list(_without(shapely.LineString(flux["points"]), heads)))
        closed = list(_without(line, wet))
        opened = _without(line, list(map(shapely.LineString, closed)))
        lines += [{"line": points, "flux": flux["flux"]} for points in closed]
        lines += [{"line": points, "flux": flux["flux"], "drain": True} for points in opened]
    lines += [{"line": head["points"], "head": head["head"] + lift} for head in conditions["heads"]]
    return {"boundaries": lines, "unit_weight": case["gamma_water"]}


def _sides(ring):
    return [slice(0, len(ring) // 2 + 1), slice(len(ring) // 2, None)]


def _without(line, others):
    rest = (
        line.difference(shapely.union_all(shapely.buffer(others, 5e-4, cap_style="flat"))) if others else line
    )
    return (shapely.get_coordinates(part).tolist() for part in shapely.get_parts(rest) if part.length > 0.01)


def _table(table):
    points = np.array(table["points"])
    for row in np.flatnonzero(np.diff(points[:, 0]) == 0):  # a study's table has one level at each x
        points[row + 1, 0] += 1e-4 * np.sign(points[-1, 0] - points[0, 0])
    return points.tolist()


def _loads(case):
    loads = {"surcharge": [], "line": [_line_load(**each) for each in case.get("line_loads", [])]}
    for load in case.get("surcharges", []):
        (x, y), pressures = np.transpose(load["points"]), np.ravel(load["pressure"])
        if np.ptp(y) > 1e-3 or np.ptp(pressures):
            shares, (run, rise) = (np.arange(PIECES) + 0.5) / PIECES, np.diff([x, y])[:, 0] / PIECES
            for segment in zip(
                *(np.interp(shares, [0, 1], np.resize(ends, 2)) for ends in (x, y, pressures)), strict=True
            ):
                push = segment[2] * np.sign(run) * np.array([rise, -run])
                loads["line"].append(_line_load(segment[:2], *push) | {"width": np.hypot(run, rise)})
        else:
            loads["surcharge"].append({"pressure": float(pressures[0]), "x": [x.min(), x.max()]})
    if case.get("seismic_kh"):
        shape = body(case)
        is_rightwards = shape.centroid.x < (shape.bounds[0] + shape.bounds[2]) / 2
        toward = case.get("slides_toward", "right" if is_rightwards else "left")
        loads["seismic"] = {
            "coefficient": case["seismic_kh"],
            "direction": "+x" if toward == "right" else "-x",
        }
    return loads


def _line_load(point, fx, fy):
    return {"point": point, "force": np.hypot(fx, fy), "angle": np.degrees(np.arctan2(fx, -fy))}


def _members(case):
    surface = body(case).boundary
    for number, member in enumerate(case.get("reinforcement", []), start=1):
        most, ends = member["t_max"], []
        for point, held, length in zip(
            member["points"], member["end_capacity"], member["pullout_length"], strict=True
        ):
            ends.append((point, held if length else most, most / length if length else 0))
        head, tip = sorted(ends, key=lambda end: surface.distance(shapely.Point(end[0])))
        keys = {
            "kind": "geosynthetic",
            "line": [head[0], tip[0]],
            "tensile": most,
            "direction": member["direction"],
        }
        keys |= {"head": head[1], "front_pullout": head[2], "tip": tip[1], "pullout": tip[2]}
        yield f"member_{number}", keys | {"active": member["application"] == "active"}
    for number, member in enumerate(case.get("piles", []), start=1):
        keys = {"line": member["points"], "active": member["application"] == "active"}
        if "force" in member:
            yield f"pile_{number}", keys | {"kind": "wall", "shear": member["force"]}
        else:  # the schema's force does not depend on the length below the slip surface
            yield (
                f"pile_{number}",
                keys
                | {"kind": "pile", "diameter": member["diameter"], "spacing": member["spacing"], "tip": 1e6},
            )


def _model(case, method, surface):
    if method not in SOLVERS:
        raise NotRun(f"no solver has the method {method}")
    model = {"solver": SOLVERS[method]} | ({"corrected": True} if method == "janbu_corrected" else {})
    if method == "fe":
        return model
    if surface == "given":
        given = case["given_surface"]
        if given["type"] == "polyline":
            return model | {"surface": given["points"], "axis": _axis(given["points"])}
        circle = {"centre": given["center"], "radius": given["radius"], "x": given.get("x_range")}
        return model | {"circle": circle}
    model["toward"] = case.get("slides_toward")
    if surface == "search_noncircular":
        return model | {"search": "polyline"}
    model["search"] = "circle"
    return model | ({"lowest": [case["search_tangent_y"]] * 2} if "search_tangent_y" in case else {})


def _axis(points):
    """For the moments on a polyline: above the middle of its chord, by the chord's length."""
    first, last = np.array(sorted([points[0], points[-1]]))
    return (first + last) / 2 + (last - first)[::-1] * [-1, 1]
