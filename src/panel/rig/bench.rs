//! A `Host` whose ports lead to emulated modules, and whose clock moves only when it is told to.

use std::cell::{Ref, RefCell};
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::far_end::FarEnd;
use crate::clock::earliest;
use crate::emulator::{Control, Direction, Fault, Module, Setup};
use crate::panel::address::Device;
use crate::panel::port::{Candidate, Holder, Host, OpenError, Port, UsbIdentity};
use crate::panel::random::next_random;
use crate::protocol::model::{Bus, Spec};
use crate::protocol::packet::Packet;

/// Given a command, the bytes to answer in place of the module, if any.
type StandIn = Box<dyn FnMut(&Packet) -> Option<Vec<u8>>>;

struct DelayedBytes {
    due: Instant,
    bytes: Vec<u8>,
}

struct State {
    now: Instant,
    far_end: FarEnd,
    device: Device,
    usb: Option<&'static Spec>,
    serial_number: Option<String>,
    socket: String,
    neighbour: Option<Bench>,
    login_process: Option<Holder>,
    open_error: Option<OpenError>,
    /// A port that was opened before the last unplugging is dead for good.
    unpluggings: u64,
    live_ports: usize,
    dead_ports: usize,
    is_latency_low: bool,
    inbox: Vec<u8>,
    stand_in: Option<StandIn>,
    /// How long all that the module sends is held up.
    lag: Duration,
    delayed: VecDeque<DelayedBytes>,
    random: u64,
    written: Option<Vec<(Instant, Vec<u8>)>>,
}

impl State {
    fn next_deadline(&self) -> Option<Instant> {
        let delayed = self.delayed.front().map(|delayed| delayed.due);
        earliest([self.far_end.next_deadline(), delayed])
    }

    fn advance_to(&mut self, time: Instant) {
        self.now = self.now.max(time);
        let now = self.now;
        let bytes = self.far_end.advance(now);
        if !bytes.is_empty() {
            let due = now + self.lag;
            self.delayed.push_back(DelayedBytes { due, bytes });
        }
        while let Some(delayed) = self.delayed.pop_front_if(|delayed| delayed.due <= now) {
            self.inbox.extend(delayed.bytes);
        }
    }
}

#[derive(Clone)]
pub(crate) struct Bench(Rc<RefCell<State>>);

impl Bench {
    pub(crate) fn new(setup: Setup, seed: u64) -> Self {
        Self::starting_at(setup, seed, Instant::now())
    }

    fn starting_at(setup: Setup, seed: u64, now: Instant) -> Self {
        let device = match setup.bus {
            Bus::Serial => Device::Serial("/dev/ttyS0".into()),
            Bus::I2c => Device::I2c {
                path: "/dev/i2c-1".into(),
                address: setup.address,
            },
            Bus::Spi => Device::Spi("/dev/spidev0.0".into()),
        };
        Self(Rc::new(RefCell::new(State {
            now,
            far_end: FarEnd::new(setup, seed, now),
            device,
            usb: None,
            serial_number: Some("CF0001".into()),
            socket: "1-1".into(),
            neighbour: None,
            login_process: None,
            open_error: None,
            unpluggings: 0,
            live_ports: 0,
            dead_ports: 0,
            is_latency_low: false,
            inbox: Vec::new(),
            stand_in: None,
            lag: Duration::ZERO,
            delayed: VecDeque::new(),
            random: seed,
            written: None,
        })))
    }

    pub(crate) fn device(&self) -> Device {
        self.0.borrow().device.clone()
    }

    /// Gives the port this model's USB id, so that `auto` finds it.
    pub(crate) fn set_usb_id(&self, spec: &'static Spec) {
        self.0.borrow_mut().usb = Some(spec.with_scab(false));
    }

    pub(crate) fn set_usb_place(&self, serial_number: Option<&str>, socket: &str) {
        let state = &mut *self.0.borrow_mut();
        state.serial_number = serial_number.map(Into::into);
        state.socket = socket.into();
    }

    /// Plugs in a second USB module, on the next tty. The result controls that module. Its clock moves with this
    /// bench's.
    pub(crate) fn add_neighbour(&self, setup: Setup) -> Self {
        let spec = setup.spec;
        let neighbour = Self::starting_at(setup, self.seed(), self.now());
        neighbour.set_usb_id(spec);
        neighbour.set_usb_place(Some("CF0002"), "1-2");
        neighbour.0.borrow_mut().device = Device::Serial("/dev/ttyS1".into());
        self.0.borrow_mut().neighbour = Some(neighbour.clone());
        neighbour
    }

    /// Gives each of the two modules the other's tty name. A port that is open keeps its module.
    pub(crate) fn swap_ttys(&self) {
        let neighbour = self.neighbour().expect("there is a second module");
        std::mem::swap(
            &mut self.0.borrow_mut().device,
            &mut neighbour.0.borrow_mut().device,
        );
    }

    /// Puts another module on the same port, as on a serial cable: the port itself notices nothing.
    pub(crate) fn swap(&self, setup: Setup) {
        let state = &mut *self.0.borrow_mut();
        state.far_end = FarEnd::new(setup, next_random(&mut state.random), state.now);
    }

    pub(crate) fn set_login_process(&self, process: Option<Holder>) {
        self.0.borrow_mut().login_process = process;
    }

    /// Makes every try at opening the port fail in this way.
    pub(crate) fn set_open_error(&self, error: Option<OpenError>) {
        self.0.borrow_mut().open_error = error;
    }

    pub(crate) fn module(&self) -> Ref<'_, Module> {
        Ref::map(self.0.borrow(), |state| state.far_end.module())
    }

    pub(crate) fn is_open(&self) -> bool {
        self.0.borrow().live_ports > 0
    }

    pub(crate) fn is_latency_low(&self) -> bool {
        self.0.borrow().is_latency_low
    }

    /// Whether a port is still open although its module has been unplugged.
    pub(crate) fn has_hung_up(&self) -> bool {
        let has_dead_port = |bench: &Self| bench.0.borrow().dead_ports > 0;
        has_dead_port(self) || self.neighbour().as_ref().is_some_and(has_dead_port)
    }

    /// On a bus, faults other than loss and damage do nothing.
    pub(crate) fn apply(&self, control: Control) -> Result<(), String> {
        let state = &mut *self.0.borrow_mut();
        if matches!(control, Control::Unplug { .. }) && matches!(state.far_end, FarEnd::Cable(_)) {
            state.unpluggings += 1;
            state.dead_ports += std::mem::take(&mut state.live_ports);
            state.delayed.clear();
        }
        state.far_end.apply(control, state.now)
    }

    /// Decides the fate of the next packets on a serial cable.
    pub(crate) fn script(
        &self,
        direction: Direction,
        fates: impl IntoIterator<Item = Option<Fault>>,
    ) {
        match &mut self.0.borrow_mut().far_end {
            FarEnd::Cable(wire) => wire.script(direction, fates),
            FarEnd::Bus(_) => panic!("a bus has no cable to script"),
        }
    }

    /// Every write since the last call, with its time. Nothing is kept before the first call.
    pub(crate) fn take_written(&self) -> Vec<(Instant, Vec<u8>)> {
        let written = self.0.borrow_mut().written.replace(Vec::new());
        written.unwrap_or_default()
    }

    /// Moves the clock to the next thing that happens at the far end, or to `limit`. Returns whether an open port
    /// would now have something to read.
    pub(crate) fn advance(&self, limit: Instant) -> bool {
        let active = self.active();
        let is_readable = || !active.0.borrow().inbox.is_empty();
        if is_readable() {
            return true;
        }
        let mut time = limit;
        for bench in self.all() {
            time = time.min(bench.0.borrow().next_deadline().unwrap_or(limit));
        }
        for bench in self.all() {
            let state = &mut *bench.0.borrow_mut();
            state.advance_to(time);
            if !Rc::ptr_eq(&bench.0, &active.0) {
                state.inbox.clear();
            }
        }
        is_readable()
    }

    /// Takes away what has arrived at a serial port and not been read.
    pub(crate) fn drop_input(&self) -> Vec<u8> {
        std::mem::take(&mut self.active().0.borrow_mut().inbox)
    }

    /// Makes bytes arrive at a serial port.
    pub(crate) fn inject(&self, bytes: &[u8]) {
        self.active().0.borrow_mut().inbox.extend(bytes);
    }

    /// From now on, commands with this packet's code get it for an answer and never reach the module.
    pub(crate) fn answer_instead(&self, answer: Packet) {
        self.intercept(move |command| {
            (command.code() == answer.code()).then_some(answer.wire().into())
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

    fn neighbour(&self) -> Option<Self> {
        self.0.borrow().neighbour.clone()
    }

    fn all(&self) -> impl Iterator<Item = Self> + use<> {
        std::iter::once(self.clone()).chain(self.neighbour())
    }

    /// The neighbour while its port is open, and else this bench.
    fn active(&self) -> Self {
        self.neighbour()
            .filter(Self::is_open)
            .unwrap_or(self.clone())
    }

    /// The bench whose node has this name. On I²C, any address can be opened.
    fn at(&self, device: &Device) -> Option<Self> {
        self.all().find(|bench| {
            let state = bench.0.borrow();
            state.far_end.has_node() && state.device.path() == device.path()
        })
    }
}

impl Host for Bench {
    fn candidates(&self, device: &Device) -> Vec<Candidate> {
        let candidate = |device: Device| Candidate {
            usb: self.at(&device).and_then(|bench| bench.0.borrow().usb),
            device,
        };
        if *device != Device::Auto {
            return vec![candidate(device.clone())];
        }
        let mut candidates: Vec<_> = self.all().map(|bench| candidate(bench.device())).collect();
        candidates.retain(|candidate| candidate.usb.is_some());
        candidates.sort_by_key(|candidate| candidate.device.to_string());
        candidates
    }

    fn usb_identity(&self, device: &Device) -> Option<UsbIdentity> {
        let bench = self.at(device)?;
        let state = bench.0.borrow();
        let id = state.usb?.usb_ids.first()?;
        Some(UsbIdentity {
            vendor: id.vendor,
            product: id.product,
            serial_number: state.serial_number.clone(),
            socket: state.socket.clone(),
        })
    }

    fn open(&self, device: &Device) -> Result<Box<dyn Port>, OpenError> {
        let bench = self.at(device).ok_or(OpenError::Missing)?;
        let state = &mut *bench.0.borrow_mut();
        if let Some(error) = &state.open_error {
            return Err(error.clone());
        }
        state.inbox.clear();
        state.live_ports += 1;
        let address = match *device {
            Device::I2c { address, .. } => Some(address),
            _ => None,
        };
        Ok(Box::new(BenchPort {
            bench: bench.clone(),
            unpluggings: state.unpluggings,
            address,
        }))
    }

    fn holder(&self, _: &Device) -> Option<Holder> {
        None
    }

    fn login_process(&self, _: &Device) -> Option<Holder> {
        self.0.borrow().login_process.clone()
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

struct BenchPort {
    bench: Bench,
    /// The count when it was opened.
    unpluggings: u64,
    address: Option<u8>,
}

impl BenchPort {
    fn check_plugged(&self) -> io::Result<()> {
        if self.unpluggings == self.bench.0.borrow().unpluggings {
            Ok(())
        } else {
            Err(io::Error::other("unplugged"))
        }
    }
}

impl Port for BenchPort {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.check_plugged()?;
        let state = &mut *self.bench.0.borrow_mut();
        if let Some(written) = &mut state.written {
            written.push((state.now, bytes.to_vec()));
        }
        if let Some(stand_in) = &mut state.stand_in
            && let Some(command) = Packet::at_start(bytes)
            && let Some(answer) = stand_in(&command)
        {
            state.inbox.extend(answer);
            return Ok(());
        }
        state.far_end.write(bytes, self.address, &mut state.now)
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.check_plugged()?;
        let state = &mut *self.bench.0.borrow_mut();
        if let (FarEnd::Bus(bus), Some(address)) = (&mut state.far_end, self.address) {
            return bus.i2c_read(address, buffer, &mut state.now);
        }
        let length = state.inbox.len().min(buffer.len());
        buffer[..length].copy_from_slice(state.inbox.drain(..length).as_slice());
        Ok(length)
    }

    fn set_baud(&mut self, baud: u32) -> io::Result<()> {
        self.check_plugged()?;
        if let FarEnd::Cable(wire) = &mut self.bench.0.borrow_mut().far_end {
            wire.set_host_baud(baud);
        }
        Ok(())
    }

    fn set_address(&mut self, address: u8) -> io::Result<()> {
        self.address = Some(address);
        Ok(())
    }

    fn set_low_latency(&mut self, low: bool) {
        let state = &mut *self.bench.0.borrow_mut();
        state.is_latency_low = low;
        // As `ftdi_sio` does. It is refused if there is no bridge.
        let timer = Duration::from_millis(if low { 1 } else { 16 });
        let _ = state.far_end.apply(Control::LatencyTimer(timer), state.now);
    }
}

impl Drop for BenchPort {
    fn drop(&mut self) {
        if self.bench.is_latency_low() {
            self.set_low_latency(false);
        }
        let is_live = self.check_plugged().is_ok();
        let state = &mut *self.bench.0.borrow_mut();
        if is_live {
            state.live_ports -= 1;
        } else {
            state.dead_ports -= 1;
        }
    }
}
