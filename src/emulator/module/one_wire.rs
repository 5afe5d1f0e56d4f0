//! The 1-Wire bus: the devices on it, the indices dealt to them at power-up, and raw transactions.

use crc::{CRC_8_MAXIM_DOW, Crc};

use crate::protocol::units::{MAX_PROBES, RomId, Temperature};

static CRC: Crc<u8> = Crc::<u8>::new(&CRC_8_MAXIM_DOW);

const READ_ROM: u8 = 0x33;
const MATCH_ROM: u8 = 0x55;
const SKIP_ROM: u8 = 0xcc;
const CONVERT: u8 = 0x44;
const WRITE_SCRATCHPAD: u8 = 0x4e;
const READ_SCRATCHPAD: u8 = 0xbe;

/// The id of the emulator's own DS18B20 of that number: `2801000000000029` is the first.
pub(crate) fn probe_id(number: u8) -> RomId {
    let mut id = [0x28, number, 0, 0, 0, 0, 0, 0];
    id[7] = CRC.checksum(&id[..7]);
    RomId(id)
}

#[derive(Clone, Debug)]
pub(super) struct Device {
    pub id: RomId,
    /// In °C, before the case's warmth is added.
    pub ambient: f64,
    pub failing: bool,
    converted: Temperature,
    /// The two alarm limits and the resolution.
    registers: [u8; 3],
}

impl Device {
    fn convert(&mut self, warmth: f64) {
        self.converted = Temperature::from_celsius((self.ambient + warmth).clamp(-55.0, 125.0));
    }

    fn function(&mut self, written: &[u8], warmth: f64) -> Vec<u8> {
        match *written {
            _ if !self.id.is_thermometer() => {}
            [CONVERT, ..] => self.convert(warmth),
            [WRITE_SCRATCHPAD, high, low, resolution, ..] => {
                self.registers = [high, low, resolution]
            }
            [READ_SCRATCHPAD] => {
                let mut bytes = [
                    &self.converted.0.to_le_bytes()[..],
                    &self.registers,
                    &[0xff, 0x0c, 0x10],
                ]
                .concat();
                bytes.push(CRC.checksum(&bytes) ^ u8::from(self.failing));
                return bytes;
            }
            _ => {}
        }
        Vec::new()
    }
}

#[derive(Debug, Default)]
pub(super) struct OneWire {
    pub devices: Vec<Device>,
    /// What the last search found, by index.
    pub found: Vec<RomId>,
}

impl OneWire {
    pub(crate) fn device(&mut self, id: RomId) -> Option<&mut Device> {
        self.devices.iter_mut().find(|device| device.id == id)
    }

    pub(crate) fn attach(&mut self, id: RomId, ambient: f64) {
        match self.device(id) {
            Some(device) => (device.ambient, device.failing) = (ambient, false),
            None => self.devices.push(Device {
                id,
                ambient,
                failing: false,
                converted: Temperature::POWER_ON,
                registers: [0x4b, 0x46, 0x7f],
            }),
        }
    }

    pub(crate) fn lose_power(&mut self) {
        for device in &mut self.devices {
            device.converted = Temperature::POWER_ON;
        }
    }

    /// A ROM search meets ids in the order of their bits on the wire, lowest first, so one more device
    /// can move all the others.
    pub(crate) fn search(&mut self, working: bool) {
        self.found = self
            .devices
            .iter()
            .filter(|_| working)
            .map(|device| device.id)
            .collect();
        self.found.sort_by_key(|id| id.0.map(u8::reverse_bits));
        self.found.truncate(MAX_PROBES.into());
    }

    /// A bit for each index that holds a thermometer.
    pub(crate) fn thermometers(&self) -> u32 {
        self.found
            .iter()
            .enumerate()
            .filter(|(_, id)| id.is_thermometer())
            .map(|(index, _)| 1 << index)
            .sum()
    }

    /// Fetches the last conversion and starts the next, so the first reading after power-up is 85 °C.
    pub(crate) fn read(&mut self, index: usize, warmth: f64) -> Option<Temperature> {
        let id = *self.found.get(index).filter(|id| id.is_thermometer())?;
        let device = self.device(id)?;
        let reading = device.converted;
        device.convert(warmth);
        (!device.failing).then_some(reading)
    }

    /// The bytes read, and their CRC. The bus idles high, and any device that answers can pull it low.
    pub(crate) fn transact(
        &mut self,
        index: u8,
        write: &[u8],
        read: u8,
        warmth: f64,
        working: bool,
    ) -> Vec<u8> {
        let written = match self.found.get(usize::from(index)) {
            Some(id) => [&[MATCH_ROM], &id.0[..], write].concat(),
            None => write.to_vec(),
        };
        let mut bytes = vec![0xff; read.into()];
        for device in self.devices.iter_mut().filter(|_| working) {
            let answer = match *written {
                [READ_ROM] => device.id.0.to_vec(),
                [SKIP_ROM, ref rest @ ..] => device.function(rest, warmth),
                [MATCH_ROM, ref rest @ ..] if rest.starts_with(&device.id.0) => {
                    device.function(&rest[8..], warmth)
                }
                _ => continue,
            };
            bytes
                .iter_mut()
                .zip(answer)
                .for_each(|(byte, pulled)| *byte &= pulled);
        }
        bytes.push(CRC.checksum(&bytes));
        bytes
    }
}
