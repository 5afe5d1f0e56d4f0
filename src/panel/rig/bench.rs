//! A `Host` whose only port leads to an emulated module, and whose clock moves only when it is told to.

use std::cell::{Ref, RefCell};
use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::rc::Rc;
use std::time::{Duration, Instant};

use crate::emulator::{Control, Direction, Fault, Module, PortError, Setup, Wire};
use crate::panel::address::Device;
use crate::panel::effects::next_random;
use crate::panel::port::{Candidate, Holder, Host, OpenError, Port};
use crate::protocol::model::{Bus, Spec};
use crate::protocol::packet::Packet;

/// Nine clocks at 100 kHz.
const I2C_BYTE: Duration = Duration::from_micros(90);
const SPI_BYTE: Duration = Duration::from_millis(1);
const SPI_HERTZ: u32 = 18_000;

enum Far {
    Cable(Box<Wire>),
    /// A bus has no cable to mistreat, so here a transaction is lost or damaged as a whole.
    Bus {
        module: Box<Module>,
        attached: bool,
        loss: f64,
        damage: f64,
    },
}

/// Given a command, the bytes to answer in place of the module, if any.
type StandIn = Box<dyn FnMut(&Packet) -> Option<Vec<u8>>>;

struct State {
    now: Instant,
    far: Far,
    device: Device,
    usb: Option<&'static Spec>,
    /// A port opened before the last unplugging is dead for good.
    unpluggings: u64,
    inbox: Vec<u8>,
    stand_in: Option<StandIn>,
    /// How long all that the module sends is held up, and what is being held.
    lag: Duration,
    lagging: VecDeque<(Instant, Vec<u8>)>,
    random: u64,
    written: Option<Vec<(Instant, Vec<u8>)>>,
}

#[derive(Clone)]
pub(crate) struct Bench(Rc<RefCell<State>>);

impl Bench {
    pub(crate) fn new(setup: Setup, seed: u64) -> Self {
        let now = Instant::now();
        let device = match setup.bus {
            Bus::Serial => Device::Serial("/dev/ttyS0".into()),
            Bus::I2c => Device::I2c {
                path: "/dev/i2c-1".into(),
                address: setup.address,
            },
            Bus::Spi => Device::Spi("/dev/spidev0.0".into()),
        };
        let far = Far::new(setup, seed, now);
        let (usb, inbox, stand_in, lag, lagging, written) = Default::default();
        Self(Rc::new(RefCell::new(State {
            now,
            far,
            device,
            usb,
            unpluggings: 0,
            inbox,
            stand_in,
            lag,
            lagging,
            random: seed,
            written,
        })))
    }

    pub(crate) fn device(&self) -> Device {
        self.0.borrow().device.clone()
    }

    /// Gives the port this model's USB id, so that `auto` finds it.
    pub(crate) fn set_usb_id(&self, spec: &'static Spec) {
        self.0.borrow_mut().usb = Some(spec);
    }

    /// Puts another module on the same port, as on a serial cable: the port itself notices nothing.
    pub(crate) fn swap(&self, setup: Setup) {
        let state = &mut *self.0.borrow_mut();
        state.far = Far::new(setup, next_random(&mut state.random), state.now);
    }

    pub(crate) fn module(&self) -> Ref<'_, Module> {
        Ref::map(self.0.borrow(), |state| match &state.far {
            Far::Cable(wire) => wire.module(),
            Far::Bus { module, .. } => module,
        })
    }

    /// On a bus, faults other than loss and damage do nothing.
    pub(crate) fn apply(&self, control: Control) -> Result<(), String> {
        let state = &mut *self.0.borrow_mut();
        match (&mut state.far, control) {
            (Far::Cable(wire), _) => {
                state.unpluggings += u64::from(matches!(control, Control::Unplug { .. }));
                return wire
                    .apply(control, state.now)
                    .map_err(|error| error.to_string());
            }
            (Far::Bus { loss, .. }, Control::Rate(Fault::Loss, rate)) => *loss = rate,
            (Far::Bus { damage, .. }, Control::Rate(Fault::Damage, rate)) => *damage = rate,
            (Far::Bus { .. }, Control::Rate(..)) => {}
            (Far::Bus { attached, .. }, Control::Drain(drains)) => *attached = drains,
            (
                Far::Bus {
                    module, attached, ..
                },
                _,
            ) => {
                *attached = control == Control::Replug
                    || (*attached && !matches!(control, Control::Unplug { .. }));
                return module
                    .apply(control, state.now)
                    .map_err(|error| error.to_string());
            }
        }
        Ok(())
    }

    /// Decides the fate of the next packets on a serial cable.
    pub(crate) fn script(
        &self,
        direction: Direction,
        fates: impl IntoIterator<Item = Option<Fault>>,
    ) {
        match &mut self.0.borrow_mut().far {
            Far::Cable(wire) => wire.script(direction, fates),
            Far::Bus { .. } => panic!("a bus has no cable to script"),
        }
    }

    /// Every write since the last call. Nothing is kept before the first.
    pub(crate) fn take_written(&self) -> Vec<(Instant, Vec<u8>)> {
        self.0
            .borrow_mut()
            .written
            .replace(Vec::new())
            .unwrap_or_default()
    }

    /// Moves the clock to the next thing that happens at the far end, or to `limit`. Says whether an open port
    /// would now have something to read.
    pub(crate) fn advance(&self, limit: Instant) -> bool {
        let state = &mut *self.0.borrow_mut();
        if state.is_readable() {
            return true;
        }
        let next = match &state.far {
            Far::Cable(wire) => wire.next_deadline(),
            Far::Bus { module, .. } => module.next_deadline(),
        };
        let next = next
            .into_iter()
            .chain(state.lagging.front().map(|held| held.0));
        state.now = state.now.max(next.fold(limit, Instant::min));
        match &mut state.far {
            Far::Cable(wire) => {
                let bytes = wire.read(state.now).ok().filter(|bytes| !bytes.is_empty());
                state
                    .lagging
                    .extend(bytes.map(|bytes| (state.now + state.lag, bytes)));
            }
            Far::Bus { module, .. } => module.advance(state.now),
        }
        while let Some((_, bytes)) = state.lagging.pop_front_if(|held| held.0 <= state.now) {
            state.inbox.extend(bytes);
        }
        state.is_readable()
    }

    /// Takes away what has arrived at a serial port and not been read.
    pub(crate) fn drop_input(&self) -> Vec<u8> {
        std::mem::take(&mut self.0.borrow_mut().inbox)
    }

    /// Makes bytes arrive at a serial port.
    pub(crate) fn inject(&self, bytes: &[u8]) {
        self.0.borrow_mut().inbox.extend(bytes);
    }

    /// From now on, commands with this packet's code get it for an answer and never reach the module.
    pub(crate) fn answer_instead(&self, answer: Packet) {
        self.intercept(move |command| {
            (command.code() == answer.code()).then(|| answer.wire().into())
        });
    }

    /// From now on, commands that `answer` has bytes for get those and never reach the module.
    pub(crate) fn intercept(&self, answer: impl FnMut(&Packet) -> Option<Vec<u8>> + 'static) {
        self.0.borrow_mut().stand_in = Some(Box::new(answer));
    }

    /// From now on, whatever a serial module sends arrives this much later.
    pub(crate) fn lag(&self, lag: Duration) {
        self.0.borrow_mut().lag = lag;
    }

    pub(crate) fn unpluggings(&self) -> u64 {
        self.0.borrow().unpluggings
    }
}

impl Far {
    fn new(setup: Setup, seed: u64, now: Instant) -> Self {
        match setup.bus {
            Bus::Serial => Self::Cable(Box::new(Wire::new(setup, seed, now))),
            _ => Self::Bus {
                module: Box::new(Module::new(setup, now)),
                attached: true,
                loss: 0.0,
                damage: 0.0,
            },
        }
    }
}

impl State {
    fn is_readable(&self) -> bool {
        !self.inbox.is_empty()
    }

    fn is_plugged(&self) -> bool {
        !matches!(&self.far, Far::Cable(wire) if !wire.is_plugged())
    }
}

impl Host for Bench {
    fn candidates(&self, device: &Device) -> Vec<Candidate> {
        let state = self.0.borrow();
        match device {
            Device::Auto if state.usb.is_none() || !state.is_plugged() => Vec::new(),
            Device::Auto => vec![Candidate {
                device: state.device.clone(),
                usb: state.usb,
            }],
            named => vec![Candidate {
                device: named.clone(),
                usb: state.usb,
            }],
        }
    }

    fn open(&self, device: &Device) -> Result<Box<dyn Port>, OpenError> {
        let state = &mut *self.0.borrow_mut();
        let address = match *device {
            Device::I2c { address, .. } if state.device.bus() == Bus::I2c => Some(address),
            _ if *device == state.device && state.is_plugged() => None,
            _ => return Err(OpenError::Missing),
        };
        state.inbox.clear();
        Ok(Box::new(End {
            bench: self.clone(),
            unpluggings: state.unpluggings,
            address,
        }))
    }

    fn holder(&self, _: &Device) -> Option<Holder> {
        None
    }

    fn seed(&self) -> u64 {
        next_random(&mut self.0.borrow_mut().random)
    }

    fn now(&self) -> Instant {
        self.0.borrow().now
    }

    fn wait(&self, _: &dyn Port, deadline: Instant) -> bool {
        while !self.advance(deadline) {
            if self.now() >= deadline {
                return false;
            }
        }
        true
    }
}

struct End {
    bench: Bench,
    unpluggings: u64,
    address: Option<u8>,
}

fn happens(rate: f64, random: &mut u64) -> bool {
    rate > 0.0 && (next_random(random) as f64) < rate * u64::MAX as f64
}

fn spoil(bytes: &mut [u8], rate: f64, random: &mut u64) {
    if !bytes.is_empty() && happens(rate, random) {
        let bit = next_random(random) as usize % (8 * bytes.len());
        bytes[bit / 8] ^= 1 << (bit % 8);
    }
}

impl End {
    fn check(&self) -> io::Result<()> {
        if self.unpluggings == self.bench.unpluggings() {
            Ok(())
        } else {
            Err(io::Error::other("unplugged"))
        }
    }
}

impl Port for End {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.check()?;
        let State {
            now,
            far,
            random,
            written,
            stand_in,
            inbox,
            ..
        } = &mut *self.bench.0.borrow_mut();
        written
            .iter_mut()
            .for_each(|written| written.push((*now, bytes.to_vec())));
        if let Some(answer) = stand_in
            .as_mut()
            .and_then(|answer| answer(&Packet::at_start(bytes)?))
        {
            inbox.extend(answer);
            return Ok(());
        }
        let (module, reaches, damage) = match far {
            Far::Cable(wire) => {
                return wire.write(bytes, *now).map_err(|error| match error {
                    PortError::Full => ErrorKind::WouldBlock.into(),
                    PortError::Unplugged => io::Error::other("unplugged"),
                });
            }
            Far::Bus {
                module,
                attached,
                loss,
                damage,
            } => (module, *attached && !happens(*loss, random), *damage),
        };
        let mut bytes = bytes.to_vec();
        spoil(&mut bytes, damage, random);
        let Some(address) = self.address else {
            for byte in bytes {
                *now += SPI_BYTE;
                module.spi_write(&[byte][..usize::from(reaches)], SPI_HERTZ, *now);
            }
            return Ok(());
        };
        *now += I2C_BYTE * (bytes.len() as u32 + 1);
        let taken = reaches && module.i2c_write(address, &bytes, *now).is_ok();
        if taken {
            Ok(())
        } else {
            Err(ErrorKind::WouldBlock.into())
        }
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.check()?;
        let State {
            now,
            far,
            random,
            inbox,
            ..
        } = &mut *self.bench.0.borrow_mut();
        let (
            Far::Bus {
                module,
                attached,
                loss,
                damage,
            },
            Some(address),
        ) = (far, self.address)
        else {
            let length = inbox.len().min(buffer.len());
            buffer[..length].copy_from_slice(inbox.drain(..length).as_slice());
            return Ok(length);
        };
        if !*attached || happens(*loss, random) || module.i2c_read(address, buffer, *now).is_err() {
            return Err(ErrorKind::WouldBlock.into());
        }
        *now += I2C_BYTE * (buffer.len() as u32 + 1);
        spoil(buffer, *damage, random);
        Ok(buffer.len())
    }

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        if let Far::Cable(wire) = &mut self.bench.0.borrow_mut().far {
            wire.set_host_baud(baud);
        }
        self.check()
    }

    fn set_address(&mut self, address: u8) -> io::Result<()> {
        self.address = Some(address);
        Ok(())
    }
}
