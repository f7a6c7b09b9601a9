"""Shortest paths between hosts, over the links that the stock topology discovery finds."""

import networkx as nx
from os_ken.base.app_manager import OSKenApp
from os_ken.controller import ofp_event
from os_ken.controller.handler import MAIN_DISPATCHER, set_ev_cls
from os_ken.lib.packet.ethernet import ethernet
from os_ken.ofproto import ofproto_v1_3 as of
from os_ken.ofproto import ofproto_v1_3_parser as parser
from os_ken.topology import api, event


def add_rule(switch, priority, port, **match):
    actions = [parser.OFPInstructionActions(of.OFPIT_APPLY_ACTIONS, [parser.OFPActionOutput(port)])]
    match = parser.OFPMatch(**match)
    switch.send_msg(parser.OFPFlowMod(switch, cookie=priority, priority=priority, match=match, instructions=actions))


def delete_routes(switch):
    anywhere = {"out_port": of.OFPP_ANY, "out_group": of.OFPG_ANY}
    switch.send_msg(parser.OFPFlowMod(switch, cookie=1, cookie_mask=1, command=of.OFPFC_DELETE, **anywhere))


class ShortestPaths(OSKenApp):
    OFP_VERSIONS = (of.OFP_VERSION,)

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.hosts, self.trunks = {}, set()

    @set_ev_cls([event.EventSwitchEnter, event.EventSwitchReconnected])
    def switch_connected(self, ev):
        delete_routes(ev.switch.dp)
        add_rule(ev.switch.dp, 0, of.OFPP_CONTROLLER)

    @set_ev_cls([event.EventLinkAdd, event.EventLinkDelete])
    def link_changed(self, ev):
        self.logger.info("%s", ev)
        self.trunks |= {(port.dpid, port.port_no) for port in (ev.link.src, ev.link.dst)}
        if self.trunks.intersection(self.hosts.values()):  # A packet came over a link that was not yet known.
            self.hosts.clear()
            for switch in api.get_all_switch(self):
                delete_routes(switch.dp)
        self.route()

    @set_ev_cls(ofp_event.EventOFPPacketIn, MAIN_DISPATCHER)
    def packet_in(self, ev):
        """Learn where the sender is, and hand its packet straight to all other hosts, so that nothing can loop."""
        frame, place = ethernet.parser(ev.msg.data)[0], (ev.msg.datapath.id, ev.msg.match["in_port"])
        if frame.ethertype == 0x88CC or place in self.trunks:  # LLDP, or not from a host
            return
        if self.hosts.get(frame.src) != place:
            self.hosts[frame.src] = place
            self.route()
        for switch in api.get_all_switch(self):
            ports = [port.port_no for port in switch.ports if (port.dpid, port.port_no) not in {place, *self.trunks}]
            actions = [parser.OFPActionOutput(port) for port in ports]
            switch.dp.send_msg(
                parser.OFPPacketOut(switch.dp, of.OFP_NO_BUFFER, of.OFPP_CONTROLLER, actions, ev.msg.data)
            )

    def route(self):
        switches, graph = {switch.dp.id: switch.dp for switch in api.get_all_switch(self)}, nx.DiGraph()
        graph.add_nodes_from(home for home, _ in self.hosts.values())
        for link in list(api.get_all_link(self)):
            graph.add_edge(link.src.dpid, link.dst.dpid, port=link.src.port_no)
        for mac, (home, last_port) in self.hosts.items():
            for here, path in nx.shortest_path(graph, target=home).items():
                if here in switches:
                    add_rule(switches[here], 1, graph[here][path[1]]["port"] if path[1:] else last_port, eth_dst=mac)
