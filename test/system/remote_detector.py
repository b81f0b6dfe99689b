"""A detector on another host. It prints the stamp of each answer that has a track in it."""

import time

from test.node.harness import Graph, detections

graph = Graph()
peer = graph.peer()
peer.offer()
for _ in range(2400):
    peer.detector.publish(detections(time.time()))
    graph.pause(0.05)
    while peer.tracks:
        if (answer := peer.tracks.pop(0)).detections:
            print(answer.header.stamp.sec + answer.header.stamp.nanosec / 1e9, flush=True)
