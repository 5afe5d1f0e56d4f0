//! Power supplies, fans and voltages, from the BMC and from hwmon.

use super::{NOTHING, TestHost};

const HEALTHY_BMC: &str = "\
Inlet Temp       | 04h | ok  |  7.1 | 21 degrees C
Temp             | 0Eh | ok  |  3.1 | 44 degrees C
Temp             | 0Fh | unc |  3.2 | 81 degrees C
FAN2             | 42h | ns  | 29.2 | No Reading
Status           | 62h | ok  | 10.1 | Presence detected
Status           | 63h | ok  | 10.2 |
PS3 Presence     | 64h | ok  | 10.3 | Device Absent
PS1 Fault        | 65h | ok  | 10.1 | Predictive Failure Deasserted
PS Redundancy    | 74h | ns  |  7.1 | Disabled
Fan Redundancy   | 75h | ok  |  7.1 | Fully Redundant
Power Unit       | 76h | ok  | 19.1 | Non-Redundant: Sufficient from Insufficient
Mem Event        | 01h | ok  | 34.1 | Presence Detected, Redundancy Lost
Unable to send command: Invalid argument
";

#[test]
fn empty_bays_and_unwired_inputs_of_a_bmc_are_quiet() {
    let mut host = TestHost::new();
    host.program("ipmitool", "sdr elist", HEALTHY_BMC);
    assert_eq!(host.round(), ["ok bmc: BMC reads 8 sensors"]);
}

#[test]
fn a_bmc_names_the_broken_part() {
    #[rustfmt::skip]
    let cases = [
        ("PS2 Status | C9h | ok | 10.2 | Presence detected, Failure detected", "critical bmc:PS2-Status: PS2 failed"),
        ("Status | 66h | ok | 10.4 | Presence detected, Power Supply AC lost", "critical bmc:PSU4-Status: PSU4 has no power"),
        ("PS2 Status | C9h | ok | 10.2 | Predictive failure", "warning bmc:PS2-Status: PS2 will fail"),
        ("PSU Redundancy | 77h | ok | 10.1 | Redundancy Lost", "warning bmc:PSU-Redundancy: PSU Redundancy lost"),
        ("FAN3 | 43h | lnr | 29.3 | 0 RPM", "critical bmc:FAN3: FAN3 low: 0 RPM"),
        ("12V | 30h | ucr | 7.17 | 13.42 Volts", "critical bmc:12V: 12V high: 13.42V"),
        ("Temp | 10h | unr | 3.3 | 99 degrees C", "critical bmc:Temp-10h: Temp 10h high: 99°C"),
    ];
    for (row, expected) in cases {
        let mut host = TestHost::new();
        host.program("ipmitool", "sdr elist", format!("{HEALTHY_BMC}{row}"));
        assert_eq!(host.round(), [expected, "ok bmc: BMC reads 9 sensors"]);
    }
}

#[test]
fn a_failed_fan_that_is_pulled_keeps_its_alert_until_a_new_one_turns() {
    let mut host = TestHost::new();
    for (status, reading, alerts) in [
        ("lcr", "200 RPM", 1),
        ("ns", "No Reading", 1),
        ("ok", "3000 RPM", 0),
    ] {
        host.program(
            "ipmitool",
            "",
            format!("FAN1 | 41h | {status} | 29.1 | {reading}"),
        );
        host.rounds(30);
        assert_eq!(host.alerts().len(), alerts, "{reading}");
    }
}

#[test]
fn a_bmc_that_cannot_be_read_says_what_it_needs() {
    let mut host = TestHost::new();
    host.write("dev/ipmi0", "");
    assert_eq!(
        host.round(),
        ["unknown bmc: Cannot read the BMC: install ipmitool"]
    );
    host.failing_program(
        "ipmitool",
        "Could not open device at /dev/ipmi0 or /dev/ipmi/0",
    );
    assert_eq!(
        host.rounds(30),
        ["unknown bmc: The BMC needs root: enable faceplate-health.timer"]
    );
    assert_eq!(host.alerts(), NOTHING);
}

const CHIP: &str = "sys/class/hwmon/hwmon2";

fn host_with_chip(files: &str) -> TestHost {
    let host = TestHost::new();
    host.write_each(CHIP, &format!("name=nct6779 {files}"));
    host
}

#[test]
fn the_alarms_of_unwired_inputs_and_unset_limits_are_quiet() {
    let mut host = host_with_chip(
        "fan1_input=900 fan1_min=0 fan1_alarm=0 \
         fan2_input=0 fan2_min=0 fan2_alarm=1 \
         fan3_input=0 fan3_min=329 fan3_alarm=1 \
         fan4_input=1400 fan4_min=10546 fan4_alarm=1 \
         fan5_input=0 fan5_fault=1 \
         fan6_input=0 fan6_min=300 fan6_alarm=1 pwm6=0 \
         in1_input=1010 in1_min=0 in1_max=0 in1_alarm=1 \
         in2_input=0 in2_min=2980 in2_max=3630 in2_alarm=1 \
         in3_input=3300 in3_min=260 in3_max=1700 in3_alarm=1 \
         temp1_input=127000 temp1_crit=100000 temp1_crit_alarm=1 \
         temp2_input=45000 temp2_crit=100000 temp2_crit_alarm=1 \
         intrusion0_alarm=1",
    );
    host.write_each(
        "sys/class/hwmon/hwmon3",
        "name=drivetemp temp1_input=90000 temp1_crit=70000 temp1_crit_alarm=1",
    );
    assert_eq!(host.rounds(4), ["ok hwmon:nct6779: nct6779 reads 1 sensor"]);
}

#[test]
fn an_alarm_with_a_believable_limit_counts_at_once() {
    #[rustfmt::skip]
    let cases = [
        ("fan2_input=0 fan2_min=300 fan2_alarm=1", "fan2: nct6779 fan2 stopped"),
        ("in2_input=2700 in2_min=2980 in2_max=3630 in2_min_alarm=1 in2_label=3VCC", "in2: nct6779 3VCC bad: 2.70V"),
        ("in1_input=0 in1_lcrit_alarm=1 in1_label=vin", "in1: nct6779 vin bad: 0.00V"),
        ("temp1_input=101000 temp1_crit=100000 temp1_crit_alarm=1", "temp1: nct6779 temp1 hot: 101°C"),
    ];
    for (files, expected) in cases {
        let lines = host_with_chip(files).round();
        assert_eq!(lines[0], format!("critical hwmon:nct6779/{expected}"));
    }
}

#[test]
fn a_fan_that_used_to_turn_is_known_to_be_wired() {
    let mut host = host_with_chip("fan3_input=1200 fan3_min=329 fan3_alarm=0");
    host.round();
    host.write_each(CHIP, "fan3_input=0 fan3_alarm=1");
    host.rounds(3);
    assert_eq!(host.alerts(), ["critical hwmon:nct6779/fan3"]);
    host.write_each(CHIP, "fan3_input=1200 fan3_alarm=0");
    host.rounds(3);
    assert_eq!(host.alerts(), NOTHING);
}
