use super::*;
use crate::emulator::Nak;
use crate::protocol::model::CFA533_I2C;

const ADDRESS: u8 = 0x2a;

impl Bench {
    fn write(&mut self, code: u8, data: &[u8]) {
        self.module
            .i2c_write(ADDRESS, &command(code, data), self.now)
            .unwrap();
    }

    fn read_after(&mut self, milliseconds: u64, address: u8) -> Result<Packet, Nak> {
        self.wait(milliseconds);
        let mut buffer = [0; 24];
        self.module.i2c_read(address, &mut buffer, self.now)?;
        let packet = Packet::at_start(&buffer).expect("a packet");
        assert_eq!(
            buffer.last(),
            packet.wire().last(),
            "the last byte is repeated"
        );
        Ok(packet)
    }
}

#[test]
fn an_early_read_gets_the_previous_reply() {
    let mut bench = Bench::new(Setup::new(&CFA533_I2C));
    bench.write(0, b"one");
    assert_eq!(bench.read_after(5, ADDRESS).unwrap().data(), b"one");
    bench.write(14, &[10]);
    assert_eq!(bench.read_after(49, ADDRESS).unwrap().data(), b"one");
    assert_eq!(bench.read_after(1, ADDRESS).unwrap().code(), 14);
    assert_eq!(bench.module.counters().violations.early_reads, 1);
}

#[test]
fn nobody_answers_at_another_address_or_during_a_reboot() {
    let mut bench = Bench::new(Setup::new(&CFA533_I2C));
    bench.write(33, &[9]);
    assert_eq!(bench.read_after(5, ADDRESS), Err(Nak));
    bench
        .module
        .i2c_write(9, &command(5, &[8, 18, 99]), bench.now)
        .unwrap();
    assert_eq!(bench.read_after(499, ADDRESS), Err(Nak));
    assert_eq!(bench.read_after(1, ADDRESS).unwrap().code(), 5);
}

#[test]
fn a_host_reset_is_acknowledged_for_a_tenth_of_a_second() {
    let mut bench = Bench::new(Setup::new(&CFA533_I2C));
    bench.write(5, &[12, 28, 97]);
    assert_eq!(bench.read_after(2, ADDRESS).unwrap().code(), 5);
    assert_eq!(bench.read_after(100, ADDRESS), Err(Nak));
}

#[test]
fn keys_and_temperatures_wait_to_be_fetched() {
    let mut bench = Bench::new(Setup::new(&CFA533_I2C).with_probes(1));
    let ask = |bench: &mut Bench, code, data: &[u8]| {
        bench.write(code, data);
        bench.read_after(5, ADDRESS).unwrap()
    };
    ask(&mut bench, 23, &[1]);
    bench.control("tap down");
    bench.wait(2000);
    assert_eq!(
        ask(&mut bench, 35, &[0]).data()[1] & 1,
        1,
        "the key-ready flag is up"
    );
    assert_eq!(ask(&mut bench, 24, &[]).data(), [0, 0x20, 0x20]);
    assert_eq!(ask(&mut bench, 35, &[0]).data()[1] & 1, 0);
    assert_eq!(ask(&mut bench, 15, &[0]).data(), [0, 0x90, 0x01, 1]);
    assert_eq!(ask(&mut bench, 19, &[1, 0, 0, 0]).kind(), Kind::Refusal);
}

#[test]
fn the_byte_that_fills_the_buffer_is_stored_but_not_acknowledged() {
    let mut bench = Bench::new(Setup::new(&CFA533_I2C));
    bench.write(31, b"\0\0fifteen letters");
    bench.wait(5);
    assert_eq!(
        bench
            .module
            .i2c_write(ADDRESS, &command(31, b"\0\x010123456789abcdef"), bench.now),
        Err(Nak)
    );
    assert_eq!(bench.rows()[1], "0123456789abcdef");
}
