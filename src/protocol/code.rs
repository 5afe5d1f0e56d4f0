//! The command numbers of the packet models.

macro_rules! codes {
    ($($number:literal $variant:ident $name:literal,)*) => {
        /// A command's number. A few numbers mean one thing on some models and another on the rest.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Code { $($variant = $number,)* }

        impl Code {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant,)*];

            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }
        }
    };
}

codes! {
    0 Ping "ping",
    1 Version "read version",
    2 WriteFlash "write user flash",
    3 ReadFlash "read user flash",
    4 StoreBootState "store boot state",
    5 Power "reboot module, reset or power off host",
    6 Clear "clear",
    7 TopLine "set top line",
    8 BottomLine "set bottom line",
    9 Glyph "define glyph",
    10 ReadMemory "read LCD memory",
    11 CursorPosition "move cursor",
    12 CursorStyle "cursor style",
    13 Contrast "contrast",
    14 Backlight "backlight",
    15 ReadTemperature "read temperature",
    16 FanReporting "fan reports",
    17 FanPower "fan power",
    18 ReadDowId "read 1-Wire id",
    19 TemperatureReporting "temperature reports",
    20 DowTransaction "1-Wire transaction",
    21 LiveSlot "live display slot",
    22 Controller "raw controller access",
    23 KeyReporting "key reports, or key-ready flag",
    24 PollKeys "poll keys",
    25 FanFailSafe "fan fail-safe",
    26 FanGlitchFilter "tachometer glitch filter",
    27 ReadFans "read fan power",
    28 Atx "ATX set-up",
    29 Watchdog "watchdog",
    30 ReadStatus "read status",
    31 Text "write text",
    32 LegendsOrText "key legends, or read text",
    33 Link "baud rate, or I²C address",
    34 SetGpio "set GPIO or LED",
    35 ReadGpio "read GPIO",
}

impl Code {
    pub(crate) fn from_number(number: u8) -> Option<Self> {
        Self::ALL.iter().copied().find(|&code| code as u8 == number)
    }
}

/// A set of command numbers that can be built in a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CodeSet(u64);

impl CodeSet {
    pub(super) const NONE: Self = Self(0);

    pub(super) const fn of(numbers: &[u8]) -> Self {
        match numbers {
            [] => Self::NONE,
            [first, rest @ ..] => Self(1 << *first).union(Self::of(rest)),
        }
    }

    pub(super) const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(super) const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub(super) const fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub(super) const fn contains(self, code: Code) -> bool {
        self.0 & (1 << code as u8) != 0
    }
}
