//! The 1-Wire bus: the devices on it, the indices given to them at power-up, and raw transactions.

use crc::{CRC_8_MAXIM_DOW, Crc};

use crate::protocol::units::{MAX_PROBES, RomId, Temperature};

static CRC: Crc<u8> = Crc::<u8>::new(&CRC_8_MAXIM_DOW);

const READ_ROM: u8 = 0x33;
const MATCH_ROM: u8 = 0x55;
const SKIP_ROM: u8 = 0xcc;
const CONVERT: u8 = 0x44;
const WRITE_SCRATCHPAD: u8 = 0x4e;
const READ_SCRATCHPAD: u8 = 0xbe;

#[derive(Clone, Debug)]
pub(super) struct Device {
    pub id: RomId,
    /// In °C, before the case's warmth is added.
    pub ambient: f64,
    pub failing: bool,
    /// It starts no new conversion, and so repeats its last reading.
    pub frozen: bool,
    converted: Temperature,
    /// The two alarm limits and the resolution.
    registers: [u8; 3],
}

impl Device {
    fn convert(&mut self, warmth: f64) {
        if !self.frozen {
            self.converted = Temperature::from_celsius((self.ambient + warmth).clamp(-55.0, 125.0));
        }
    }

    /// Carries out the bytes that follow its address, and gives its answer.
    fn execute(&mut self, written: &[u8], warmth: f64) -> Vec<u8> {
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
    pub(super) fn device(&mut self, id: RomId) -> Option<&mut Device> {
        self.devices.iter_mut().find(|device| device.id == id)
    }

    pub(super) fn attach(&mut self, id: RomId, ambient: f64) {
        match self.device(id) {
            Some(device) => {
                device.ambient = ambient;
                device.failing = false;
                device.frozen = false;
            }
            None => self.devices.push(Device {
                id,
                ambient,
                failing: false,
                frozen: false,
                converted: Temperature::POWER_ON,
                registers: [0x4b, 0x46, 0x7f],
            }),
        }
    }

    pub(super) fn lose_power(&mut self) {
        for device in &mut self.devices {
            device.converted = Temperature::POWER_ON;
        }
    }

    /// A ROM search meets ids in the order of their bits on the wire, lowest first, so one more device
    /// can move all the others.
    pub(super) fn search(&mut self) {
        self.found = self.devices.iter().map(|device| device.id).collect();
        self.found.sort_by_key(|id| id.0.map(u8::reverse_bits));
        self.found.truncate(MAX_PROBES.into());
    }

    /// A bit for each index that holds a thermometer.
    pub(super) fn thermometers(&self) -> u32 {
        self.found
            .iter()
            .enumerate()
            .filter(|(_, id)| id.is_thermometer())
            .map(|(index, _)| 1 << index)
            .sum()
    }

    /// Fetches the last conversion and starts the next, so the first reading after power-up is 85 °C.
    pub(super) fn read(&mut self, index: usize, warmth: f64) -> Option<Temperature> {
        let id = *self.found.get(index).filter(|id| id.is_thermometer())?;
        let device = self.device(id)?;
        let reading = device.converted;
        device.convert(warmth);
        (!device.failing).then_some(reading)
    }

    /// The bytes read, and their CRC. The bus idles high, and any device that answers can pull it low.
    pub(super) fn transact(
        &mut self,
        index: u8,
        write: &[u8],
        read: u8,
        warmth: f64,
        is_connected: bool,
    ) -> Vec<u8> {
        let written = match self.found.get(usize::from(index)) {
            Some(id) => [&[MATCH_ROM], &id.0[..], write].concat(),
            None => write.to_vec(),
        };
        let mut bytes = vec![0xff; read.into()];
        let listeners: &mut [Device] = if is_connected {
            &mut self.devices
        } else {
            &mut []
        };
        for device in listeners {
            let answer = match *written {
                [READ_ROM] => device.id.0.to_vec(),
                [SKIP_ROM, ref rest @ ..] => device.execute(rest, warmth),
                [MATCH_ROM, ref rest @ ..] if rest.starts_with(&device.id.0) => {
                    device.execute(&rest[8..], warmth)
                }
                _ => continue,
            };
            for (byte, pulled) in bytes.iter_mut().zip(answer) {
                *byte &= pulled;
            }
        }
        bytes.push(CRC.checksum(&bytes));
        bytes
    }
}
