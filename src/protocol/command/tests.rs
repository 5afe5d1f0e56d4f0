use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::protocol::keys::Key;
use crate::protocol::model::{
    CFA533, CFA533_I2C, CFA631, CFA633, CFA635, CFA635_CDC, CFA735, CFA835, SPECS,
};

#[test]
fn a_baud_rate_is_never_sent_where_it_would_set_a_bus_address() {
    assert_eq!(Command::Baud(115_200).packet(&CFA533).unwrap().data(), [1]);
    assert!(Command::Baud(115_200).packet(&CFA533_I2C).is_err());
    assert!(Command::I2cAddress(1).packet(&CFA533).is_err());
    assert!(Command::Baud(9600).packet(&CFA533).is_err());
}

#[test]
fn a_missing_command_is_refused_by_name() {
    let refusal = Command::FanPower([Percent::FULL; 4])
        .packet(&CFA635)
        .unwrap_err();
    assert_eq!(
        refusal.to_string(),
        "the CFA635 has no command 17 (fan power)"
    );
    assert!(
        Command::Power(PowerAction::ResetHost)
            .packet(&CFA635_CDC)
            .is_err()
    );
    assert_eq!(
        Command::Power(PowerAction::ResetHost)
            .packet(&CFA633)
            .unwrap()
            .data(),
        [12, 28, 97]
    );
}

fn data(command: &Command, spec: &Spec) -> Option<Vec<u8>> {
    let packet = command.packet(spec).ok()?;
    Some(packet.data().to_vec())
}

#[test]
fn a_cfa631_has_its_own_key_masks() {
    let mut down = KeySet::NONE;
    down.set(Key::Down, true);
    let masks = |press| Command::KeyReporting {
        press,
        release: down,
    };
    assert_eq!(
        data(&masks(CFA631.key_set()), &CFA631),
        Some(vec![0x0f, 0x04])
    );
    assert_eq!(data(&masks(KeySet::ALL), &CFA631), None);
    assert_eq!(data(&masks(KeySet::ALL), &CFA635), Some(vec![0x3f, 0x20]));
}

#[test]
fn command_32_is_never_sent_with_the_other_models_meaning() {
    let legends_off = Command::KeyLegends(None);
    let read = Command::read_cells(&CFA835, 12, 3).unwrap();
    assert_eq!(data(&legends_off, &CFA631), Some(vec![0]));
    assert_eq!(data(&legends_off, &CFA835), None);
    assert_eq!(data(&read, &CFA835), Some(vec![12, 3, 8]));
    assert_eq!(data(&read, &CFA631), None);
}

#[test]
fn the_newer_models_get_their_own_bytes_and_no_baud_rate() {
    let reboot = Command::Power(PowerAction::RebootModule);
    assert_eq!(data(&reboot, &CFA835), Some(vec![8, 25, 48]));
    assert_eq!(data(&reboot, &CFA735), Some(vec![8, 18, 99]));
    assert_eq!(data(&Command::ReadFlash, &CFA835), Some(vec![16]));
    assert_eq!(data(&Command::Version, &CFA735), Some(vec![0]));
    for spec in [&CFA735, &CFA835] {
        assert_eq!(data(&Command::Baud(115_200), spec), None);
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(4096))]

    #[test]
    fn whatever_decodes_encodes_to_the_same_command(
        code in 0..37u8,
        data in prop_oneof![vec(0..6u8, 0..8), vec(any::<u8>(), 0..=22)],
    ) {
        let packet = Packet::new(Kind::Command, code, &data).unwrap();
        for spec in SPECS {
            if let Ok(command) = Command::decode(&packet, spec) {
                prop_assert_eq!(command.packet(spec).map(|again| again.code()), Ok(code));
            }
        }
    }
}
