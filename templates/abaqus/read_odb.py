"""Write each node's place and its movement in one increment. Abaqus runs this, in Python 2.7 or 3."""

import sys

from odbAccess import openOdb

increment, dimension = int(sys.argv[-2]), int(sys.argv[-1])
odb = openOdb("job.odb", readOnly=True)
frames = dict((frame.incrementNumber, frame) for frame in odb.steps["REDUCTION"].frames)
with open("movement.txt", "w") as out:
    out.write("%.12g\n" % frames[increment].frameValue)
    for instance in odb.rootAssembly.instances.values():
        places = dict((node.label, node.coordinates) for node in instance.nodes)
        after, before = [
            frames[i].fieldOutputs["U"].getSubset(region=instance) for i in (increment, increment - 1)
        ]
        for new, old in zip(after.values, before.values):
            row = list(places[new.nodeLabel][:dimension]) + [
                new.data[i] - old.data[i] for i in range(dimension)
            ]
            out.write(" ".join(["%.12g" % value for value in row]) + "\n")
    out.write("end\n")
odb.close()
