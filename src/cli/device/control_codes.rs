//! What only the CFA632 and CFA634 have: a bar graph, terminal-like codes, and a configuration.

use clap::ValueEnum;

use super::plan::{Plan, Planned, needs_feature, on_screen, require, takes_controls};
use super::values::{byte, examples, percent, within};
use crate::protocol::control::{
    BarGraph, BootDuration, Configuration, Control, Direction, Interface,
};
use crate::protocol::model::Spec;
use crate::protocol::units::Percent;

#[derive(clap::Args)]
pub(super) struct Bar {
    /// How full it is, 0 to 100
    #[arg(value_name = "PERCENT", value_parser = percent)]
    length: Percent,
    /// Counted from 0. Each row's bar takes two glyph slots: twice the row, and the next
    #[arg(long, default_value_t = 0)]
    row: u8,
    #[arg(long, value_name = "COLUMN", default_value_t = 0)]
    first_column: u8,
    /// [default: the last]
    #[arg(long, value_name = "COLUMN")]
    last_column: Option<u8>,
    /// Grow leftwards
    #[arg(long)]
    from_right: bool,
    /// A bit for each row of pixels, the highest on top
    #[arg(long, value_name = "BYTE", default_value = "0xff", value_parser = byte)]
    pattern: u8,
    /// The pair of glyph slots, 0 to 3, for two bars on one row [default: the row]
    #[arg(long, value_parser = |text: &str| within(text, 0..=3, "the index"))]
    index: Option<u8>,
}

impl Bar {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs_feature(spec, takes_controls(spec), "bar graph command")?;
        let first_column = self.first_column;
        let last_column = self.last_column.unwrap_or(spec.size.columns as u8 - 1);
        on_screen(spec, last_column.into(), self.row.into())?;
        require(first_column <= last_column, || {
            "--first-column must not be after --last-column".into()
        })?;
        let room = spec.cell_width * usize::from(last_column - first_column + 1);
        let length = ((room * usize::from(self.length.get()) + 50) / 100) as i8;
        let bar = BarGraph {
            index: self.index.unwrap_or(self.row),
            pattern: self.pattern,
            first_column,
            last_column,
            pixels: if self.from_right { -length } else { length },
            row: self.row,
        };
        Plan::controls(spec, vec![Control::Bar(bar)])
    }
}

const CONTROLS: [(&str, Control); 16] = [
    ("home", Control::Home),
    ("up", Control::Step(Direction::Up)),
    ("down", Control::Step(Direction::Down)),
    ("left", Control::Step(Direction::Left)),
    ("right", Control::Step(Direction::Right)),
    ("backspace", Control::Backspace),
    ("delete", Control::DeleteInPlace),
    ("line-feed", Control::LineFeed),
    ("carriage-return", Control::CarriageReturn),
    ("hide-display", Control::ShowDisplay(false)),
    ("show-display", Control::ShowDisplay(true)),
    ("scroll-on", Control::Scroll(true)),
    ("scroll-off", Control::Scroll(false)),
    ("wrap-on", Control::Wrap(true)),
    ("wrap-off", Control::Wrap(false)),
    ("info", Control::InformationScreen),
];

#[derive(clap::Args)]
pub(super) struct Controls {
    /// Sent in this order. `info` shows the baud rate or interface on the screen
    #[arg(required = true, value_name = "NAME", value_parser = CONTROLS.map(|(name, _)| name))]
    names: Vec<String>,
}

impl Controls {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs_feature(spec, takes_controls(spec), "control codes")?;
        let mut controls = Vec::new();
        for wanted in &self.names {
            let known = CONTROLS.iter().find(|(name, _)| name == wanted);
            controls.extend(known.map(|(_, control)| control));
        }
        Plan::controls(spec, controls)
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum BootScreenTime {
    Forever,
    UntilInput,
    #[value(name = "5s")]
    FiveSeconds,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Wiring {
    Usb,
    Rs232,
    Spi,
    I2c,
    /// Serial at logic level
    Logic,
    InvertedLogic,
}

#[derive(clap::Subcommand)]
pub(super) enum Config {
    /// Choose whose screen is shown at power-on
    #[command(after_help = examples(&["config boot-screen factory"]))]
    BootScreen {
        #[arg(value_parser = ["user", "factory"])]
        whose: String,
    },
    /// Choose how long that screen stays
    #[command(after_help = examples(&["config boot-duration until-input"]))]
    BootDuration { duration: BootScreenTime },
    /// Choose the interface that the module listens on
    #[command(after_help = examples(&["config interface i2c"]))]
    Interface { interface: Wiring },
    /// Go back to the stored screen and settings
    #[command(after_help = examples(&["config recall"]))]
    Recall,
}

impl Config {
    pub(super) fn plan(&self, spec: &Spec) -> Planned<'_> {
        needs_feature(spec, takes_controls(spec), "module configuration command")?;
        let setting = match self {
            Self::BootScreen { whose } => Configuration::UserBootScreen(whose == "user"),
            Self::BootDuration { duration } => Configuration::BootDuration(match duration {
                BootScreenTime::Forever => BootDuration::Forever,
                BootScreenTime::UntilInput => BootDuration::UntilInput,
                BootScreenTime::FiveSeconds => BootDuration::FiveSeconds,
            }),
            Self::Interface { interface } => Configuration::Interface(match interface {
                Wiring::Usb => Interface::Usb,
                Wiring::Rs232 => Interface::Rs232,
                Wiring::Spi => Interface::Spi,
                Wiring::I2c => Interface::I2c,
                Wiring::Logic => Interface::Logic,
                Wiring::InvertedLogic => Interface::InvertedLogic,
            }),
            Self::Recall => Configuration::Recall,
        };
        let plan = Plan::controls(spec, vec![Control::Configure(setting)])?;
        let unsaved = "It takes effect at the next power-on, once `store-boot-state` has saved it.";
        Ok(match self {
            Self::Recall => plan.with_risk("This brings back every stored setting, including the interface and baud rate."),
            Self::Interface { .. } => plan.with_note(unsaved).with_risk(
                "This moves the module to that interface. If its jumpers and cable do not suit that, it is out of \
                 reach until its JPDFLT pins are shorted, which brings back USB.",
            ),
            _ => plan.with_note(unsaved),
        })
    }
}
