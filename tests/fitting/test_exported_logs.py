"""Outage logs as monitors, ticket systems and routers write them."""

import json
from datetime import UTC, datetime, timedelta

import pytest
from fit_helpers import HOUR, fit
from hypothesis import given

import netfate
from helpers import damaged

# Two elements fail twice each, for 7.5 h in all. The third outage passes midnight, and the last is in another year.
OUTAGES = [
    (name, start := datetime(*when, tzinfo=UTC), start + timedelta(minutes=minutes))
    for name, when, minutes in (
        ("sw1", (2024, 10, 14, 8), 60),
        ("sw2", (2024, 11, 15, 13), 170),
        ("sw1", (2024, 12, 20, 22), 190),
        ("sw2", (2025, 1, 25, 6), 30),
    )
]
DOWNTIME, ISO, BSD = 7.5 * HOUR, "%Y-%m-%d %H:%M:%S", "%b %d %H:%M:%S"


def rows(header, row):
    """Write a row for each outage. The fields are n, a, b, and the length as m minutes or as h hours and r minutes."""
    lines = [header]
    for name, start, end in OUTAGES:
        minutes = int((end - start).total_seconds()) // 60
        unix = {"ua": int(start.timestamp()), "ub": int(end.timestamp())}
        lines.append(row.format(n=name, a=start, b=end, m=minutes, h=minutes // 60, r=minutes % 60, **unix))
    return "\n".join(filter(None, lines))


def events(header, down, up, form=ISO):
    def lines(time, templates):
        return "\n".join(
            template.replace("{t}", f"{{{time}:{form}}}").replace("{u}", f"{{u{time}}}")
            for template in templates.split("\n")
        )

    return rows(header, lines("a", down) + "\n" + lines("b", up))


A, B = f"{{a:{ISO}}}", f"{{b:{ISO}}}"
TABLES = {
    "zabbix": rows(
        "Severity,Time,Recovery time,Status,Host,Problem,Duration", f"High,{A},{B},RESOLVED,{{n}},No ping,{{h}}h {{r}}m"
    ),
    "compound durations": rows("Host,Time,Status,Duration", f"{{n}},{A},Closed,{{h}} hrs {{r}} mins"),
    "iso durations": rows("Host,Start,Duration", f"{{n}},{A},PT{{h}}H{{r}}M"),
    "pagerduty": rows(
        "id,service_id,service_name,created_on,acknowledged_on,resolved_on", f"P{{m}},S{{n}},{{n}},{A},{A},{B}"
    ),
    "minutes in the header": rows("Monitor,Detected,minutes_to_resolve", f"{{n}},{A},{{m}}"),
    "unix": rows("device_id,going_down,up_again", "{n},{ua},{ub}"),
    "unix ms": rows("host,start,end", "{n},{ua}000,{ub}000"),
    "tickets": rows("Number,Affected CI,Opened,Resolved,Closed,State", f"INC{{m}},{{n}},{A},{B},2025-06-01,Closed"),
    "restored before closed": rows("Name,Device,Opened,Service Restored,Closed", f"T{{m}},{{n}},{A},{B},2025-06-01"),
    "minutes before closed": rows(
        "Link,Host,Opened,Closed,Outage minutes", f"https://t/{{m}},{{n}},{A},2025-06-01,{{m}}"
    ),
    "times first": rows("start,end,device", f"{A},{B} UTC,{{n}}".replace(A, A + " UTC")),
    "repair date and time": rows(
        "Device,Failure Date,Failure Time,Repair Date,Repair Time", "{n},{a:%F,%H:%M},{b:%F,%H:%M}"
    ),
    "time twice": rows("Device,Start Date,Time,End Date,Time", "{n},{a:%F,%H%M},{b:%F,%H%M}"),
    "ends and a provider": rows("from,to,start,end,circuit provider", f"hub,{{n}},{A},{B},p{{m}}"),
    "heartbeats": events("monitor,status,time,duration (s)", "{n},0,{t},60", "{n},1,{t},60"),
    "two ends": rows("A-End PoP,Z-End PoP,Fault raised,Service restored", f"hub,{{n}},{A},{B}"),
    "one date": rows("Date,Host,From,To", "{a:%d.%m.%Y},{n},{a:%H:%M},{b:%H:%M}"),
    "down time of day": rows("Host,Date,Down Time,Up Time", "{n},{a:%Y-%m-%d},{a:%I:%M %p},{b:%I:%M %p}"),
    "down time as a length": rows("Host,Date,Time,Down Time", "{n},{a:%Y-%m-%d},{a:%H:%M},{h}:{r:02}"),
    "down time with a date": rows("Host,Down Time,Up Time", f"{{n}},{A},{B}"),
    "offsets": rows("Host,Start,End", f"{{n}},{A} GMT+0000 (Greenwich),{B}+00:00 UTC"),
    "unknown headers": rows("Gerät,Anfang,Schluss", f"{{n}},{A},{B}"),
    "repeated states": events(
        "time,host,state,type", "{t},{n},DOWN,SOFT\n{t},{n},DOWN,HARD", "{t},{n},UP,SOFT\n{t},{n},UP,HARD"
    ),
    "uptime monitor": events(
        "Event,Monitor,Date-Time,Duration", "Started,{n},{t},0 mins\nDown,{n},{t},{m} mins", "Up,{n},{t},99 mins"
    ),
    "messages": events(
        "datetime,hostname,message",
        "{t},{n},Device status changed to Down from icmp check.",
        "{t},{n},Device status changed to Up from icmp check.",
    ),
    "flags": events("time,monitor,status", "{t},{n},0", "{t},{n},1"),
    "other flags": events("clock,host,value", "{u},{n},1", "{u},{n},0"),
    "ports": events("time,host,interface,state", "{t},r1,Gi0/{n},down", "{t},r1,Gi0/{n},up").replace("sw", ""),
    "syslog in a table": events(
        "time,host,text",
        "{t},{n},%ETHPORT-5-IF_DOWN_LINK_FAILURE: Interface Ethernet1/1 is down",
        "{t},{n},%ETHPORT-5-IF_UP: Interface Ethernet1/1 is up",
    ),
}
IOS = "{t} {n} 42: %LINK-3-UPDOWN: Interface GigabitEthernet0/1, changed state to "
TEXTS = {
    "ios": events(
        "",
        f"{IOS}down\n{{t}} {{n}} 43: %OSPF-5-ADJCHG: Process 1, Nbr 10.0.0.2 on Gi0/1 from FULL to DOWN, "
        "Neighbor Down\n"
        "{t} {n} 44: %BGP-5-ADJCHANGE: neighbor 10.0.0.2 Down\n{t} {n} 45: %SYS-5-CONFIG_I: Configured from console",
        f"{IOS}up\n{{t}} {{n}} 46: %LINEPROTO-5-UPDOWN: Line protocol on Interface Vlan7, changed state to up",
        BSD,
    ),
    "zone and severity": events(
        "",
        "{t} UTC ERROR [{n}] %ETHPORT-5-IF_DOWN_LINK_FAILURE: Interface Eth1/1 is down",
        "{t} UTC INFO [{n}] %ETHPORT-5-IF_UP: Interface Ethernet1/1 is up",
    ),
    "host first": events(
        "",
        "12: {n}: {t}: %OSPF-5-ADJCHANGE: Nbr 1.1.1.4 on Eth1/1 went DOWN",
        "13: {n}: {t}: %OSPF-5-ADJCHANGE: Nbr 1.1.1.4 on Eth1/1 went FULL",
        BSD,
    ),
    "junos": events(
        "",
        "<28>1 {t} {n} mib2d 9 SNMP_TRAP_LINK_DOWN: ifIndex 5, ifAdminStatus up(1), ifOperStatus down(2), "
        "ifName ge-0/0/1",
        "<28>1 {t} {n} mib2d 9 SNMP_TRAP_LINK_UP: ifIndex 5, ifAdminStatus up(1), ifOperStatus up(1), "
        "ifName ge-0/0/1.0",
        "%Y-%m-%dT%H:%M:%S.000Z",
    ),
    "frr": events(
        "",
        "{t} {n} ospfd[7]: AdjChg: Nbr 10.0.0.2(default) on eth0:10.0.0.1: Full -> Deleted (InactivityTimer)",
        "{t} {n} ospfd[7]: AdjChg: Nbr 10.0.0.2(default) on eth0:10.0.0.1: Loading -> Full (LoadingDone)",
    ),
    "isis": events(
        "",
        "{t} {n} %CLNS-5-ADJCHANGE: ISIS: Adjacency to r2 (Te0/1) Down, hold time expired",
        "{t} {n} %CLNS-5-ADJCHANGE: ISIS: Adjacency to r2 (Te0/1) Up, new adjacency",
        "%b %d %Y %H:%M:%S",
    ),
    "bgp": events(
        "",
        "{t} {n} rpd[1]: BGP peer 10.0.0.2 (External AS 2) changed state from Established to Idle",
        "{t} {n} rpd[1]: BGP peer 10.0.0.2 (External AS 2) changed state from OpenConfirm to Established",
        BSD,
    ),
    "linux": events(
        "",
        "{t} {n} kernel: igb 0000:01:00.0 eno1: igb: eno1 NIC Link is Down",
        "{t} {n} kernel: igb: eno1 NIC Link is Up 1000 Mbps",
        BSD,
    ),
    "nagios": events(
        "",
        "[{u}] HOST ALERT: {n};DOWN;SOFT;1;x\n[{u}] HOST ALERT: {n};DOWN;HARD;2;x\n[{u}] SERVICE ALERT: "
        "{n};ssh;CRITICAL;HARD;1;x",
        "[{u}] HOST ALERT: {n};UP;HARD;1;x\n[{u}] CURRENT HOST STATE: {n};UP;HARD;1;x\n[{u}] LOG ROTATION: DAILY",
    ),
}


def totals(result):
    return [result.metric(name).value for name in ("downtime", "outages", "elements")]


@pytest.mark.parametrize("name", TABLES)
def test_a_table_however_it_is_exported_and_saved(name, tmp_path):
    text = TABLES[name]
    header, *lines = text.split("\n")
    for variant in (text, text.replace(",", ";"), header.upper() + "\n" + "\n".join(lines[::-1]).replace(",", ", ")):
        assert totals(fit(tmp_path, variant)) == [DOWNTIME, 4, 2], variant


@pytest.mark.parametrize("name", TEXTS)
def test_a_text_log_however_it_is_saved(name, tmp_path):
    newest_first = "\n".join(TEXTS[name].split("\n")[::-1])
    for content in (
        TEXTS[name].encode(),
        newest_first.encode(),
        TEXTS[name].upper().replace("\n", "\r\n").encode("utf-16"),
    ):
        (tmp_path / "a.log").write_bytes(content)
        result = netfate.fit(tmp_path / "a.log")
        assert totals(result) == [DOWNTIME, 4, 2]
        assert result.metric("observed_time").value == (OUTAGES[-1][2] - OUTAGES[0][1]).total_seconds()


def test_a_shutdown_in_a_syslog_can_be_skipped(tmp_path):
    lines = ("Feb 01 10:00:00", "down"), ("Feb 01 10:00:01", "administratively down"), ("Feb 01 12:00:00", "up")
    text = TEXTS["ios"] + "".join("\n" + IOS.format(t=time, n="sw1") + state for time, state in lines)
    assert any("--skip kind=planned" in warning for warning in fit(tmp_path, text).warnings)
    assert totals(fit(tmp_path, text, skip={"kind": "planned"}, since="2024-10-01")) == [DOWNTIME, 4, 2]


def test_periods_of_both_states_give_the_period_and_the_population(tmp_path):
    text = "host,start,end,status\na,0h,10h,up\na,10h,12h,down\na,12h,100h,up\nb,0h,100h,up"
    result = fit(tmp_path, text)
    assert totals(result) == [2 * HOUR, 1, 2]
    assert result.metric("mean", of="lifetime", law="exponential").value == 198 * HOUR


def test_a_first_report_of_up_is_no_outage(tmp_path):
    text = "hours,host,state\n0,a,up\n5,b,up\n10,a,down\n11,a,up\n20,b,down\n22,b,up"
    assert totals(fit(tmp_path, text)) == [3 * HOUR, 2, 2]


def test_up_can_mark_an_outage_that_is_over(tmp_path):
    assert (
        totals(fit(tmp_path, "host,start,end,status\na,0h,1h,Up\nb,5h,7h,Up\na,9h,,Down", until="10h"))[0] == 4 * HOUR
    )
    with pytest.raises(netfate.InputError, match=r"times of service, or outages.*--skip status=Up.*event=none"):
        fit(tmp_path, "host,start,end,status\na,0h,1h,Up\na,50h,51h,Down\na,90h,91h,Up")


def test_a_few_blank_cells_cost_only_their_rows(tmp_path):
    lines = [f"sw{hour % 2},{10 * hour}h,{10 * hour + 1}h" for hour in range(20)]
    lines[3], lines[8], lines[11] = ",30h,31h", "sw0,,81h", "sw1,110h,"
    result = fit(tmp_path, "\n".join(["host,start,end", *lines]))
    assert totals(result) == [17 * HOUR, 17, 2]
    assert all(any(f"in line {line}." in warning for warning in result.warnings) for line in (5, 10, 13))
    with pytest.raises(netfate.InputError, match="empty, in 2 of 3 rows"):
        fit(tmp_path, "host,start,end\n,1h,2h\n,3h,4h\na,5h,6h")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("host,start (h),duration (d)\na,0,1\na,30,1\na,60,1\na,90,1", "down for 8"),
        ("start,end\n0h,3h\n1h,4h\n2h,5h\n90h,91h", "joins 4 into 2"),
        ("host,start,end,duration\na,0h,1h,5h\na,90h,91h,1h", "duration disagrees"),
        ("host,start,end,problem\na,0h,1h,No ping\na,90h,91h,Disk is full", "Every problem counts"),
    ],
)
def test_a_reading_is_checked_against_the_data(text, words, tmp_path):
    assert any(words in warning for warning in fit(tmp_path, text).warnings)


def test_a_log_names_a_link_by_a_host_and_a_port(tmp_path):
    (tmp_path / "links.csv").write_text(
        "Device A,Port A,Device B,Port B\nsw1,Gi0/1,x,e1\nx,e2,sw2,Gi0/1\nsw1,Gi0/2,y,e1"
    )
    (tmp_path / "a.log").write_text(TEXTS["ios"].replace(" sw2 ", " sw2.example.net "))
    scenario = {"topology": {"file": tmp_path / "links.csv"}, "log": {"file": tmp_path / "a.log"}}
    study = {"study": {"kind": "timeline", "horizon": "1y"}, "flows": "none"}
    for ends, downtime in ((["sw1", "sw2"], DOWNTIME), (["sw1", "y"], 0)):
        assert (
            netfate.run(scenario | study | {"service": {"connected": ends}}).metric("service_downtime").value
            == downtime
        )


@given(damaged(TABLES | TEXTS))
def test_a_damaged_export_gives_a_result_or_a_clear_error(tmp_path_factory, file):
    try:
        assert json.loads(fit(tmp_path_factory.getbasetemp(), file[1]).to_json())
    except netfate.InputError as error:
        assert "log.csv" in str(error)
