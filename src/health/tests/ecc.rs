use super::TestHost;

const MC0: &str = "sys/devices/system/edac/mc/mc0";
const OK: [&str; 1] = ["ok ecc: ECC memory ok"];
const MANY: [&str; 1] = ["warning ecc: DIMM_B1 many ECC errors"];

fn host_with(corrected: u32, days_counted: u32) -> TestHost {
    let host = TestHost::new();
    host.write_each(
        MC0,
        "ue_count=0 dimm0/dimm_label=DIMM_A1 dimm0/dimm_ce_count=0 dimm0/dimm_ue_count=0 \
         dimm1/dimm_label=DIMM_B1 dimm1/dimm_ue_count=0 csrow0/ce_count=0",
    );
    host.write(&format!("{MC0}/seconds_since_reset"), days_counted * 86_400);
    set_corrected(&host, corrected);
    host
}

fn set_corrected(host: &TestHost, count: u32) {
    host.write_each(
        MC0,
        &format!("ce_count={count} dimm1/dimm_ce_count={count}"),
    );
}

#[test]
fn a_rare_corrected_error_is_quiet() {
    let mut host = host_with(200, 400);
    for count in 201..260 {
        assert_eq!(host.round(), OK);
        host.pass_hours(6);
        set_corrected(&host, count);
    }
    assert_eq!(host_with(3, 0).round(), OK);
}

#[test]
fn corrected_errors_that_keep_coming_name_the_dimm_until_they_stop() {
    let mut host = host_with(0, 400);
    assert_eq!(host.round(), OK);
    set_corrected(&host, 9);
    assert_eq!(host.round(), OK);
    host.pass_hours(1);
    set_corrected(&host, 10);
    assert_eq!(host.round(), MANY);
    host.pass_hours(25);
    assert_eq!(host.round(), OK);
    assert_eq!(host_with(500, 2).round(), MANY);
}

#[test]
fn one_uncorrected_error_is_critical() {
    let mut host = host_with(0, 1);
    host.write_each(MC0, "ue_count=1");
    assert_eq!(
        host.round(),
        ["critical ecc: Memory mc0 uncorrected ECC error"]
    );
    host.write_each(MC0, "dimm1/dimm_ue_count=1");
    assert_eq!(
        host.round(),
        ["critical ecc: DIMM_B1 uncorrected ECC error"]
    );
    host.write_each(MC0, "dimm1/dimm_label=CPU_SrcID#1_MC#0_Chan#2_DIMM#0");
    assert_eq!(
        host.round(),
        ["critical ecc: CPU1_MC0_Chan2_DIMM0 ECC fail"]
    );
}

#[test]
fn an_old_driver_names_a_row() {
    let mut host = TestHost::new();
    host.write_each(
        MC0,
        "ce_count=0 ue_count=2 csrow2/ue_count=2 csrow2/ch0_dimm_label=A2",
    );
    assert_eq!(host.round(), ["critical ecc: A2 uncorrected ECC error"]);
}
