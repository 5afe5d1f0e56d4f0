//! The table of models, and the only place to edit for a new one.
//!
//! To add a model, write a `Spec` with every field and give it a line in `models!`. The build fails if
//! either is missing, or if the values break a rule in `check`. `cargo test` then names the files that
//! still have to list it: the udev rule, docs/hardware.md and docs/device.md.

use serde::{Deserialize, Serialize};

use super::{Bus, Contrast, Dialect, FTDI_VENDOR, Feature, Firmware, Scab, Spec, UsbId};
use crate::protocol::code::{Code, CodeSet};
use crate::protocol::keys::Keypad;
use crate::protocol::packet::MAX_DATA;
use crate::protocol::rom::Rom;
use crate::protocol::screen::{CursorStyle, Size};

/// Defines `Model`, `Model::ALL`, `Model::spec` and `SPECS` from one list.
macro_rules! models {
    ($($model:ident: $first:ident $(, $other:ident)*;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        pub(crate) enum Model { $($model,)* }

        impl Model {
            pub(crate) const ALL: [Self; [$(Self::$model),*].len()] = [$(Self::$model),*];

            /// The model's first edition: serial or USB, with no SCAB.
            pub(crate) fn spec(self) -> &'static Spec {
                match self { $(Self::$model => &$first,)* }
            }
        }

        /// Every edition of every model.
        pub(crate) static SPECS: [&Spec; [$(&$first, $(&$other,)*)*].len()] =
            [$(&$first, $(&$other,)*)*];

        const _: () = { $(check_editions(&[&$first, $(&$other,)*], Model::$model);)* };
    };
}

// Each model and its editions. An edition with a SCAB comes after the same edition without one.
models! {
    Cfa533: CFA533, CFA533_I2C;
    Cfa631: CFA631, CFA631_SCAB;
    Cfa632: CFA632;
    Cfa633: CFA633;
    Cfa634: CFA634;
    Cfa635: CFA635, CFA635_SCAB, CFA635_CDC, CFA635_CDC_SCAB;
    Cfa735: CFA735;
    Cfa835: CFA835;
}

pub(crate) static CFA533: Spec = Spec {
    model: Model::Cfa533,
    label: "CFA533",
    unsupported: &[],

    version_prefixes: &["CFA533:"],
    example_version: "CFA533:h1.4,s1v2",
    early_version: None,
    usb_ids: &[ftdi(0xfc0e), crystalfontz(0x0006)],
    bootloader_ids: &[crystalfontz(0x0016)],
    buses: &[Bus::Serial],
    bauds: &[19_200, 115_200],

    dialect: Dialect::Packets,
    firmware: Firmware::Classic,
    max_data: 18,
    commands: BASIC_COMMANDS
        .union(ATX_COMMANDS)
        .union(CodeSet::of(&[7, 8, 10, 18, 19, 20, 21, 22, 30, 33])),
    inferred: CodeSet::NONE,
    acknowledges_after_reboot: false,
    runs_on_low_voltage: true,

    size: Size::SMALL,
    cell_width: 5,
    glyph_bits: 0x3f,
    rom: Rom::A,
    row_addresses: TWO_ROWS,
    cursor_styles: FOUR_CURSORS,
    contrast: &CONTRAST_TO_50,
    fine_contrast: true,
    live_slots: 4,
    marquee: false,

    keys: Keypad::Six,
    keypad_light: true,
    key_legends: false,
    leds: false,
    gpio: true,
    scab: Scab::NotPossible,
    atx_auto_polarity: true,
    atx_sense_choice: true,
};

pub(crate) static CFA533_I2C: Spec = Spec {
    label: "CFA533 I²C",
    example_version: "CFA533:h1.1,c1.1",
    usb_ids: &[],
    bootloader_ids: &[],
    buses: &[Bus::I2c],
    bauds: &[],
    dialect: Dialect::PolledPackets,
    // Temperatures are fetched with command 15, not reported.
    commands: CFA533
        .commands
        .union(CodeSet::of(&[15]))
        .without(CodeSet::of(&[19])),
    acknowledges_after_reboot: true,
    glyph_bits: 0x1f,
    ..CFA533
};

pub(crate) static CFA631: Spec = Spec {
    model: Model::Cfa631,
    label: "CFA631",
    unsupported: &[],

    version_prefixes: &["CFA631:"],
    example_version: "CFA631:h1.0,b1.0",
    early_version: None,
    usb_ids: &[ftdi(0xfc0c), crystalfontz(0x0007)],
    bootloader_ids: &[crystalfontz(0x0017)],
    buses: &[Bus::Serial],
    bauds: &[115_200, 19_200],

    dialect: Dialect::Packets,
    firmware: Firmware::Classic,
    max_data: 22,
    commands: BASIC_COMMANDS
        .union(ATX_COMMANDS)
        .union(CodeSet::of(&[10, 21, 22, 30, 32, 33])),
    // No source gives the rows' addresses or the usual contrast, and the sources differ on 20 and 21.
    inferred: CodeSet::of(&[10, 13, 20, 21]),
    acknowledges_after_reboot: false,
    runs_on_low_voltage: false,

    size: Size::WIDE,
    cell_width: 6,
    glyph_bits: 0xbf,
    rom: Rom::B,
    row_addresses: TWO_ROWS,
    cursor_styles: &CursorStyle::ALL,
    contrast: &Contrast {
        max: 255,
        usual: 95,
        legible: 60..=150,
    },
    fine_contrast: false,
    live_slots: 4,
    marquee: false,

    keys: Keypad::Four,
    keypad_light: false,
    key_legends: true,
    leds: false,
    gpio: true,
    scab: Scab::Absent,
    atx_auto_polarity: false,
    atx_sense_choice: false,
};

pub(crate) static CFA631_SCAB: Spec = fit_scab(&CFA631, "CFA631 + SCAB");

pub(crate) static CFA632: Spec = Spec {
    model: Model::Cfa632,
    label: "CFA632",
    unsupported: &[],

    version_prefixes: &[],
    example_version: "",
    early_version: None,
    usb_ids: &[ftdi(0xfc08), crystalfontz(0x0008)],
    bootloader_ids: &[crystalfontz(0x0018)],
    buses: &[Bus::Serial, Bus::I2c, Bus::Spi],
    bauds: &[19_200, 2400, 4800, 9600, 115_200],

    dialect: Dialect::ControlCodes,
    firmware: Firmware::Classic,
    max_data: 0,
    commands: CodeSet::NONE,
    inferred: CodeSet::NONE,
    acknowledges_after_reboot: false,
    runs_on_low_voltage: false,

    size: Size::SMALL,
    cell_width: 6,
    glyph_bits: 0x3f,
    // Units from before version 2.0 have ROM A.
    rom: Rom::B,
    row_addresses: TWO_ROWS,
    cursor_styles: THREE_CURSORS,
    contrast: &Contrast {
        max: 100,
        usual: 50,
        legible: 25..=70,
    },
    fine_contrast: false,
    live_slots: 0,
    marquee: true,

    keys: Keypad::None,
    keypad_light: false,
    key_legends: false,
    leds: false,
    gpio: false,
    scab: Scab::NotPossible,
    atx_auto_polarity: false,
    atx_sense_choice: false,
};

pub(crate) static CFA633: Spec = Spec {
    model: Model::Cfa633,
    label: "CFA633",
    unsupported: &[],

    version_prefixes: &["CFA633:"],
    example_version: "CFA633:h2.0,u2v1",
    early_version: Some("CFA633:h1.5,k1.7"),
    usb_ids: &[ftdi(0xfc0b), crystalfontz(0x0009)],
    bootloader_ids: &[crystalfontz(0x0019)],
    buses: &[Bus::Serial],
    bauds: &[19_200, 115_200],

    dialect: Dialect::Packets,
    firmware: Firmware::Classic,
    max_data: 18,
    // Its fan headers and 1-Wire bus are on the module itself.
    commands: BASIC_COMMANDS
        .union(ATX_COMMANDS)
        .union(SCAB_COMMANDS)
        .union(CodeSet::of(&[7, 8, 10, 21, 22, 30, 33])),
    inferred: CodeSet::NONE,
    acknowledges_after_reboot: true,
    runs_on_low_voltage: false,

    size: Size::SMALL,
    cell_width: 5,
    glyph_bits: 0x3f,
    rom: Rom::A,
    row_addresses: TWO_ROWS,
    cursor_styles: FOUR_CURSORS,
    contrast: &CONTRAST_TO_50,
    fine_contrast: false,
    live_slots: 8,
    marquee: false,

    keys: Keypad::Six,
    keypad_light: false,
    key_legends: false,
    leds: false,
    gpio: true,
    scab: Scab::NotPossible,
    atx_auto_polarity: true,
    atx_sense_choice: false,
};

pub(crate) static CFA634: Spec = Spec {
    model: Model::Cfa634,
    label: "CFA634",
    unsupported: &[],

    version_prefixes: &[],
    example_version: "",
    early_version: None,
    usb_ids: &[ftdi(0xfc09), crystalfontz(0x000a)],
    bootloader_ids: &[crystalfontz(0x001a)],
    buses: &[Bus::Serial, Bus::I2c, Bus::Spi],
    bauds: &[19_200, 2400, 4800, 9600, 115_200],

    dialect: Dialect::ControlCodes,
    firmware: Firmware::Classic,
    max_data: 0,
    commands: CodeSet::NONE,
    inferred: CodeSet::NONE,
    acknowledges_after_reboot: false,
    runs_on_low_voltage: false,

    size: Size::LARGE,
    cell_width: 6,
    glyph_bits: 0x3f,
    // Units from before version 2.0 have ROM A.
    rom: Rom::B,
    row_addresses: FOUR_ROWS,
    cursor_styles: THREE_CURSORS,
    contrast: &Contrast {
        max: 100,
        usual: 40,
        legible: 25..=70,
    },
    fine_contrast: false,
    live_slots: 0,
    marquee: false,

    keys: Keypad::None,
    keypad_light: false,
    key_legends: false,
    leds: false,
    gpio: false,
    scab: Scab::NotPossible,
    atx_auto_polarity: false,
    atx_sense_choice: false,
};

/// Hardware 1.0 to 1.2, with an FTDI bridge. In the XES635 enclosure it may refuse the ATX commands.
pub(crate) static CFA635: Spec = Spec {
    model: Model::Cfa635,
    label: "CFA635",
    unsupported: &[],

    version_prefixes: &["CFA635:", "XES635"],
    example_version: "CFA635:h1.1,v1.6",
    early_version: None,
    usb_ids: &[ftdi(0xfc0d)],
    bootloader_ids: &[],
    buses: &[Bus::Serial],
    bauds: &[115_200, 19_200],

    dialect: Dialect::Packets,
    firmware: Firmware::Classic,
    max_data: 22,
    commands: BASIC_COMMANDS
        .union(ATX_COMMANDS)
        .union(CodeSet::of(&[10, 22, 30, 33])),
    inferred: CodeSet::NONE,
    acknowledges_after_reboot: false,
    runs_on_low_voltage: false,

    size: Size::LARGE,
    cell_width: 6,
    glyph_bits: 0xbf,
    rom: Rom::B,
    row_addresses: FOUR_ROWS,
    cursor_styles: &CursorStyle::ALL,
    contrast: &Contrast {
        max: 254,
        usual: 120,
        legible: 60..=150,
    },
    fine_contrast: false,
    live_slots: 0,
    marquee: false,

    keys: Keypad::Six,
    keypad_light: false,
    key_legends: false,
    leds: true,
    gpio: true,
    scab: Scab::Absent,
    atx_auto_polarity: false,
    atx_sense_choice: false,
};

pub(crate) static CFA635_SCAB: Spec = fit_scab(&CFA635, "CFA635 + SCAB");

/// Hardware 1.5, which is a USB device by itself (`ttyACM`).
pub(crate) static CFA635_CDC: Spec = Spec {
    label: "CFA635 CDC",
    // That the bare module has ATX is only inferred, and no guess may touch the host's power.
    unsupported: &[Feature::Atx, Feature::Watchdog],
    version_prefixes: &["CFA635:h1.5", "CFA635:h1v5", "XES635:h1.5", "XES635:h1v5"],
    example_version: "XES635:h1.5,u2.1",
    usb_ids: &[crystalfontz(0x000b)],
    bootloader_ids: &[crystalfontz(0x001b)],
    commands: CFA635.commands.without(ATX_COMMANDS),
    inferred: CodeSet::of(&[20]),
    keypad_light: true,
    gpio: false,
    ..CFA635
};

pub(crate) static CFA635_CDC_SCAB: Spec = fit_scab(&CFA635_CDC, "CFA635 CDC + FBSCAB");

pub(crate) static CFA735: Spec = Spec {
    model: Model::Cfa735,
    label: "CFA735",
    unsupported: &[
        Feature::Fans,
        Feature::Probes,
        Feature::Atx,
        Feature::Watchdog,
    ],

    version_prefixes: &["CFA735:"],
    // No source gives a real one.
    example_version: "CFA735:h1.0,f1.0",
    early_version: None,
    usb_ids: &[crystalfontz(0x0004)],
    bootloader_ids: &[crystalfontz(0x0014), crystalfontz(0x0015)],
    buses: &[Bus::Serial],
    bauds: &[115_200, 19_200],

    dialect: Dialect::Packets,
    firmware: Firmware::Cfa735,
    max_data: 22,
    // It has a command 33 too, but with unknown data: a wrong value could turn the port off.
    commands: BASIC_COMMANDS.union(CodeSet::of(&[10, 30])),
    inferred: CodeSet::of(&[10, 30]),
    acknowledges_after_reboot: false,
    runs_on_low_voltage: false,

    size: Size::LARGE,
    cell_width: 6,
    glyph_bits: 0x3f,
    // No source shows its ROM. It is sold as a replacement for the CFA635.
    rom: Rom::B,
    row_addresses: FOUR_ROWS,
    cursor_styles: &CursorStyle::ALL,
    contrast: &Contrast {
        max: 254,
        usual: 85,
        legible: 60..=150,
    },
    fine_contrast: false,
    live_slots: 0,
    marquee: false,

    keys: Keypad::Six,
    keypad_light: true,
    key_legends: false,
    leds: true,
    gpio: false,
    scab: Scab::NotPossible,
    atx_auto_polarity: false,
    atx_sense_choice: false,
};

pub(crate) static CFA835: Spec = Spec {
    model: Model::Cfa835,
    label: "CFA835",
    unsupported: &[
        Feature::Graphics,
        Feature::Fans,
        Feature::Probes,
        Feature::Atx,
        Feature::Watchdog,
    ],

    version_prefixes: &["CFA835:"],
    example_version: "CFA835:h1.0,f0.6",
    early_version: None,
    usb_ids: &[crystalfontz(0x0005)],
    bootloader_ids: &[crystalfontz(0x0014), crystalfontz(0x0015)],
    buses: &[Bus::Serial],
    bauds: &[115_200, 19_200, 9600],

    dialect: Dialect::Packets,
    firmware: Firmware::Cfa835,
    max_data: 22,
    // Its command 33 sets up an interface: the other models' one byte could turn the port off.
    commands: BASIC_COMMANDS.union(CodeSet::of(&[32])),
    inferred: CodeSet::of(&[13]),
    acknowledges_after_reboot: false,
    runs_on_low_voltage: false,

    size: Size::LARGE,
    cell_width: 6,
    glyph_bits: 0x3f,
    // No source shows its ROM. It is the same board as the CFA735.
    rom: Rom::B,
    row_addresses: FOUR_ROWS,
    cursor_styles: &CursorStyle::ALL,
    contrast: &Contrast {
        max: 255,
        usual: 127,
        legible: 60..=190,
    },
    fine_contrast: false,
    live_slots: 0,
    marquee: false,

    keys: Keypad::Six,
    keypad_light: true,
    key_legends: false,
    leds: true,
    gpio: false,
    scab: Scab::NotPossible,
    atx_auto_polarity: false,
    atx_sense_choice: false,
};

/// What every packet model has: ping, version, flash, reboot, screen, lights, keys and output pins.
const BASIC_COMMANDS: CodeSet =
    CodeSet::of(&[0, 1, 2, 3, 4, 5, 6, 9, 11, 12, 13, 14, 23, 24, 31, 34]);
/// ATX set-up, the watchdog, and reading the pins that they depend on.
const ATX_COMMANDS: CodeSet = CodeSet::of(&[28, 29, 35]);
/// What a SCAB adds: fans and the 1-Wire bus.
const SCAB_COMMANDS: CodeSet = CodeSet::of(&[16, 17, 18, 19, 20, 25, 26, 27]);
/// The commands that can slow a fan or touch the host's power.
const HARMFUL_COMMANDS: CodeSet = CodeSet::of(&[5, 17, 25, 28, 29]);

const TWO_ROWS: &[u8] = &[0x80, 0xc0];
const FOUR_ROWS: &[u8] = &[0x80, 0xa0, 0xc0, 0xe0];
const THREE_CURSORS: &[CursorStyle] = &[
    CursorStyle::Hidden,
    CursorStyle::Underline,
    CursorStyle::BlinkingBlock,
];
const FOUR_CURSORS: &[CursorStyle] = CursorStyle::ALL.split_at(4).0;
const CONTRAST_TO_50: Contrast = Contrast {
    max: 50,
    usual: 16,
    legible: 6..=29,
};

const fn ftdi(product: u16) -> UsbId {
    UsbId {
        vendor: FTDI_VENDOR,
        product,
    }
}

const fn crystalfontz(product: u16) -> UsbId {
    UsbId {
        vendor: 0x223b,
        product,
    }
}

const fn fit_scab(bare: &Spec, label: &'static str) -> Spec {
    Spec {
        label,
        commands: bare.commands.union(SCAB_COMMANDS),
        scab: Scab::Fitted,
        ..*bare
    }
}

const fn check_editions(mut editions: &[&Spec], model: Model) {
    while let [spec, rest @ ..] = editions {
        check(spec, model);
        assert!(
            !matches!(spec.scab, Scab::Absent)
                || matches!(rest, [next, ..] if matches!(next.scab, Scab::Fitted)),
            "in `models!`, follow an edition that has `Scab::Absent` with one made by `fit_scab`"
        );
        editions = rest;
    }
}

/// The rules that the rest of the program relies on. They are checked while it is compiled.
const fn check(spec: &Spec, model: Model) {
    assert!(
        spec.model as u8 == model as u8,
        "a Spec is listed under another model"
    );
    assert!(spec.size.is_known(), "add the new size to Size::all");
    assert!(
        spec.row_addresses.len() == spec.size.rows,
        "each row needs an address"
    );
    assert!(
        matches!(spec.cell_width, 5 | 6),
        "a cell is 5 or 6 pixels wide"
    );
    assert!(spec.max_data <= MAX_DATA, "raise MAX_DATA");
    assert!(spec.live_slots <= 8, "a module has at most 8 live slots");
    assert!(
        matches!(spec.dialect, Dialect::ControlCodes) || !spec.version_prefixes.is_empty(),
        "a model that answers needs a version prefix"
    );
    assert!(
        !spec.inferred.overlaps(HARMFUL_COMMANDS),
        "leave out a command that can slow a fan or touch the host's power, if it is only inferred"
    );
    assert!(
        !spec.has_fans() || (spec.has(Code::FanFailSafe) && spec.has(Code::ReadFans)),
        "fans need a fail-safe that can be read back"
    );
    assert!(
        !spec.has_atx() || (spec.gpio && spec.has(Code::ReadGpio) && spec.has(Code::ReadStatus)),
        "ATX needs pins and a status that can be read"
    );
}
