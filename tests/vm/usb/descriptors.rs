//! How a device describes itself, in the formats of chapter 9 of the USB 2.0 specification.

pub(super) const PACKET_SIZE: u8 = 64;
pub(super) const BULK: u8 = 2;
pub(super) const INTERRUPT: u8 = 3;

const DEVICE: u8 = 1;
const CONFIGURATION: u8 = 2;
const STRING: u8 = 3;
const INTERFACE: u8 = 4;
const ENDPOINT: u8 = 5;

pub(super) struct Description {
    pub class: u8,
    pub vendor: u16,
    pub product: u16,
    pub release: u16,
    pub serial_number: &'static str,
    pub interfaces: &'static [Interface],
}

pub(super) struct Interface {
    pub class: u8,
    pub subclass: u8,
    pub protocol: u8,
    pub class_descriptors: &'static [u8],
    pub endpoints: &'static [Endpoint],
}

pub(super) struct Endpoint {
    pub address: u8,
    pub transfer_type: u8,
}

impl Endpoint {
    /// In milliseconds.
    pub(super) fn interval(&self) -> u8 {
        if self.transfer_type == INTERRUPT {
            255
        } else {
            0
        }
    }
}

fn descriptor(kind: u8, body: &[u8]) -> Vec<u8> {
    [&[body.len() as u8 + 2, kind], body].concat()
}

impl Description {
    /// The answer to GET_DESCRIPTOR with this value.
    pub(super) fn descriptor(&self, value: u16) -> Option<Vec<u8>> {
        match value.to_be_bytes() {
            [DEVICE, _] => Some(self.device()),
            [CONFIGURATION, _] => Some(self.configuration()),
            // The list of languages holds US English.
            [STRING, 0] => Some(descriptor(STRING, &[0x09, 0x04])),
            [STRING, _] => {
                let units = self.serial_number.encode_utf16();
                let text: Vec<_> = units.flat_map(u16::to_le_bytes).collect();
                Some(descriptor(STRING, &text))
            }
            _ => None,
        }
    }

    /// The vendor, product and release, as both USB and usbredir write them.
    pub(super) fn ids(&self) -> Vec<u8> {
        [self.vendor, self.product, self.release]
            .map(u16::to_le_bytes)
            .concat()
    }

    fn device(&self) -> Vec<u8> {
        // USB 1.1.
        let mut body = vec![0x10, 0x01, self.class, 0, 0, PACKET_SIZE];
        body.extend(self.ids());
        // No maker's or product's name, string 1 as the serial number, and one configuration.
        body.extend([0, 0, 1, 1]);
        descriptor(DEVICE, &body)
    }

    fn configuration(&self) -> Vec<u8> {
        let mut parts = Vec::new();
        for (number, interface) in (0..).zip(self.interfaces) {
            let Interface {
                class,
                subclass,
                protocol,
                ..
            } = *interface;
            let count = interface.endpoints.len() as u8;
            parts.extend(descriptor(
                INTERFACE,
                &[number, 0, count, class, subclass, protocol, 0],
            ));
            parts.extend(interface.class_descriptors);
            for endpoint in interface.endpoints {
                let Endpoint {
                    address,
                    transfer_type,
                } = *endpoint;
                let body = [address, transfer_type, PACKET_SIZE, 0, endpoint.interval()];
                parts.extend(descriptor(ENDPOINT, &body));
            }
        }
        let total_length = parts.len() as u8 + 9;
        // Configuration 1, which draws 100 mA from the bus.
        let body = [total_length, 0, self.interfaces.len() as u8, 1, 0, 0x80, 50];
        [descriptor(CONFIGURATION, &body), parts].concat()
    }
}
