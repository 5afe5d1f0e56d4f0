//! The list of subcommands. What each does is in the file that it names.

use super::plan::Planned;
use super::values::examples;
use super::{
    boot, control_codes, fans, gpio, info, keys, lights, link, live, memory, power, probes, report,
    screen, self_test, status, text,
};
use crate::protocol::model::Spec;

#[derive(clap::Subcommand)]
pub(super) enum Action {
    /// Check that the module answers, and time it
    #[command(after_help = examples(&["ping", "ping hello"]))]
    Ping(info::Ping),
    /// Print the model and its firmware
    #[command(after_help = examples(&["version --json"]))]
    Version,
    /// Print the module's settings
    #[command(after_help = examples(&["status"]))]
    Status,
    /// Walk through screen, keys, LEDs, probes and fans, and print a report
    #[command(after_help = examples(&["self-test"]))]
    SelfTest,
    /// Run the self-test, and write a hardware report to attach to an issue
    #[command(after_help = examples(&["report", "report cfa635.txt"]))]
    Report(report::Destination),
    /// Write text on the screen
    #[command(after_help = examples(&["text \"Rack 4\" \"21 °C\"", "text --row 1 --column 14 OK", "text --codes \"00 41\""]))]
    Text(text::Text),
    /// Clear the screen
    #[command(after_help = examples(&["clear"]))]
    Clear,
    /// Define a custom glyph, which `text --codes` can show
    #[command(after_help = examples(&["glyph 0 0 10 31 31 14 4 0 0", "glyph 1 ..#.. .###. '#####'"]))]
    Glyph(screen::DefineGlyph),
    /// Move the cursor, or set its style
    #[command(after_help = examples(&["cursor underline --column 3 --row 1", "cursor hidden"]))]
    Cursor(screen::Cursor),
    /// Read or set the contrast
    #[command(after_help = examples(&["contrast 16", "contrast --fine 100"]))]
    Contrast(lights::Contrast),
    /// Read or set the lights of the screen and the keypad
    #[command(after_help = examples(&["backlight 50", "backlight 100 --keypad off"]))]
    Backlight(lights::Backlight),
    /// Set an LED of a CFA635, CFA735 or CFA835
    #[command(after_help = examples(&["led 1 green", "led all amber --brightness 30"]))]
    Led(lights::SetLed),
    /// Print keys as they are pressed, or set how they are reported
    #[command(after_help = examples(&["keys", "keys --count 1 --timeout 10s --json"]))]
    Keys(keys::Keys),
    /// Read the temperature probes
    #[command(after_help = examples(&["temperatures --json"]), alias = "temperature")]
    Temperatures,
    /// List the 1-Wire bus, or talk to a device on it
    #[command(subcommand, after_help = examples(&["dow list"]))]
    Dow(probes::Dow),
    /// Read the fans, or set their power
    #[command(after_help = examples(&["fans", "fans set 1=40"]), alias = "fan")]
    Fans(fans::Fans),
    /// Have the module keep a temperature or a fan speed on the screen by itself
    #[command(after_help = examples(&["live-slot 0 --temp 2801000000000029@13,0", "live-slot 1 --fan 1@12,1", "live-slot all --off"]))]
    LiveSlot(live::LiveSlot),
    /// Store a screen for power-on, with live readings if wanted
    #[command(after_help = examples(&["boot-screen web-01 Starting…", "boot-screen \"Inlet      °C\" \"Fan 1       rpm\" --temp 0@8,0 --fan 1@7,1"]))]
    BootScreen(boot::BootScreen),
    /// Store the present screen and settings for power-on
    #[command(after_help = examples(&["store-boot-state", "store-boot-state --keep backlight,leds"]))]
    StoreBootState(boot::Store),
    /// Read or write the 16 bytes of user flash
    #[command(subcommand, after_help = examples(&["flash read"]))]
    Flash(info::Flash),
    /// Read the LCD's memory
    #[command(after_help = examples(&["memory", "memory 0x40"]))]
    Memory(memory::Memory),
    /// Send bytes straight to the LCD controller
    #[command(after_help = examples(&["controller control 0x80", "controller data 0x41 0x42"]))]
    Controller(screen::Controller),
    /// Read or drive the general-purpose pins
    #[command(subcommand, after_help = examples(&["gpio read"]))]
    Gpio(gpio::Gpio),
    /// Read or set what the module does with the host's power and reset lines
    #[command(after_help = examples(&["atx", "atx set --keypad-power-on on"]))]
    Atx(power::Atx),
    /// Read, arm or disarm the watchdog that resets the host
    #[command(after_help = examples(&["watchdog", "watchdog 120s", "watchdog off"]))]
    Watchdog(power::Watchdog),
    /// Change the baud rate
    #[command(after_help = examples(&["baud 115200"]))]
    Baud(link::Baud),
    /// Change the I²C address
    #[command(name = "i2c-address", after_help = examples(&["--device i2c:/dev/i2c-1 i2c-address 0x2b"]))]
    I2cAddress(link::Address),
    /// Restart the module, not the host
    #[command(after_help = examples(&["reboot"]))]
    Reboot,
    /// Pull the host's reset line
    #[command(after_help = examples(&["reset-host"]))]
    ResetHost,
    /// Press the host's power button
    #[command(after_help = examples(&["power-off"]))]
    PowerOff,
    /// Have a CFA632 or CFA634 draw a bar graph
    #[command(after_help = examples(&["--model cfa634 bar 60 --row 1", "--model cfa634 bar 25 --first-column 10 --from-right"]))]
    Bar(control_codes::Bar),
    /// Send a CFA632 or CFA634 its other control codes
    #[command(after_help = examples(&["--model cfa634 control wrap-off home", "--model cfa634 control info"]))]
    Control(control_codes::Controls),
    /// Configure a CFA632 or CFA634. `store-boot-state` saves the result
    #[command(subcommand, after_help = examples(&["--model cfa634 config boot-duration forever"]))]
    Config(control_codes::Config),
}

impl Action {
    pub(super) fn plan(&self, spec: &'static Spec) -> Planned<'_> {
        match self {
            Self::Ping(ping) => ping.plan(spec),
            Self::Version => info::version(spec),
            Self::Status => status::plan(spec, &[]),
            Self::SelfTest | Self::Report(_) => Ok(self_test::plan()),
            Self::Text(text) => text.plan(spec),
            Self::Clear => screen::clear(spec),
            Self::Glyph(glyph) => glyph.plan(spec),
            Self::Cursor(cursor) => cursor.plan(spec),
            Self::Contrast(contrast) => contrast.plan(spec),
            Self::Backlight(backlight) => backlight.plan(spec),
            Self::Led(led) => led.plan(spec),
            Self::Keys(keys) => keys.plan(spec),
            Self::Temperatures => probes::temperatures(spec),
            Self::Dow(dow) => dow.plan(spec),
            Self::Fans(fans) => fans.plan(spec),
            Self::LiveSlot(slot) => slot.plan(spec),
            Self::BootScreen(screen) => screen.plan(spec),
            Self::StoreBootState(store) => Ok(store.plan()),
            Self::Flash(flash) => flash.plan(spec),
            Self::Memory(memory) => memory.plan(spec),
            Self::Controller(controller) => controller.plan(spec),
            Self::Gpio(gpio) => gpio.plan(spec),
            Self::Atx(atx) => atx.plan(spec),
            Self::Watchdog(watchdog) => watchdog.plan(spec),
            Self::Baud(baud) => baud.plan(spec),
            Self::I2cAddress(address) => address.plan(spec),
            Self::Reboot => link::reboot(spec),
            Self::ResetHost => power::reset_host(spec),
            Self::PowerOff => power::power_off_host(spec),
            Self::Bar(bar) => bar.plan(spec),
            Self::Control(controls) => controls.plan(spec),
            Self::Config(config) => config.plan(spec),
        }
    }
}
