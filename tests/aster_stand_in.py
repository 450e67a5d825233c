"""Stands in for run_aster: it runs the command file, with a slope that holds while cohesion is 20 or more."""

import shutil
from pathlib import Path

from slopewrap.mesh.files.read import read_model


class ConvergenceError(Exception):
    pass


def stat_non_line(CHAM_MATER, **_):
    if min(part["MATER"]["MOHR_COULOMB"]["COHESION"] for part in CHAM_MATER["AFFE"]) < 20:
        raise ConvergenceError
    return "result"


def impr_table(TABLE, UNITE, **_):
    lines = ["#", "#ASTER, a title", "RESULTAT ,NOEUD ,INST ,COOR_X ,COOR_Y ,COOR_Z ,DX ,DY"]
    for time in TABLE["RESU"]["INST"]:
        lines += [
            f"r ,N1 ,{time} ,{x} ,{y} ,0 ,{time * (x > 19)} ,{x}"
            for x, y in read_model(Path("job.mail")).nodes[::-1]
        ]
    Path(f"fort.{UNITE}").write_text("\n".join(lines), encoding="utf-8")


class Commands(dict):
    def __missing__(self, name):
        if not name.isupper():
            raise KeyError(name)
        return dict


names = Commands(STAT_NON_LINE=stat_non_line, IMPR_TABLE=impr_table)
commands = Path("job.comm").read_text(encoding="utf-8")
known = {word: names[word] for word in commands.replace("(", " ").replace("=", " ").split() if word.isupper()}
exec(commands, known | {"ConvergenceError": ConvergenceError, "IntegrationError": ConvergenceError})
for words in map(str.split, Path("job.export").read_text(encoding="utf-8").splitlines()):
    if words[3:4] == ["R"] and Path(f"fort.{words[4]}").exists():
        shutil.copy(f"fort.{words[4]}", words[2])
print("DIAGNOSTIC JOB : <A>_ALARM")
