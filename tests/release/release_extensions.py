"""A plane and a policy as a user of the first release wrote them. Two stored scenarios name their kinds."""

import netfate


class Polling(netfate.Plane, kind="stored-polling"):
    """This plane looks at the network at fixed intervals, from a random phase."""

    every: netfate.Duration = "10s"

    def control(self, live):
        phase = live.random.uniform(0, self.every)
        while True:
            yield live.changes()
            yield live.wait((phase - live.now) % self.every)
            live.route_around(live.failed_links)


class Halving(netfate.Policy, kind="stored-halving"):
    """This policy evens out the queues of the deciding server and the idlest one."""

    least: int = 10

    def moves(self, view):
        idlest = min(view.loads, key=view.loads.get)
        gap = view.queue - view.loads[idlest]
        return {idlest: gap // 2} if gap >= self.least else {}
