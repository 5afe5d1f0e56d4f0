//! What must hold of every frame, whatever was fed in.

use crate::clock::Now;
use crate::daemon::core::Core;
use crate::panel::state::Wanted;
use crate::protocol::model::{CFA631, CFA633, CFA635, Spec};
use crate::text::printable;

/// One model of each size.
pub(super) const SPECS: [&Spec; 3] = [&CFA633, &CFA631, &CFA635];

/// Draws what is due, and checks that a module could show it.
pub(super) fn draw(core: &mut Core, spec: &Spec, now: Now) -> Wanted {
    core.tick(now);
    let wanted = core.wanted(now).unwrap();
    let screen = &wanted.screen;
    for (y, row) in screen.codes.iter().enumerate() {
        for (x, &code) in row.iter().enumerate() {
            assert!(
                code == b' ' || (x < spec.size.columns && y < spec.size.rows),
                "a cell is off the screen"
            );
            assert!(
                screen
                    .glyphs
                    .get(usize::from(code))
                    .is_none_or(Option::is_some),
                "glyph {code} is not defined"
            );
        }
    }
    assert!(
        core.deadline().is_none_or(|due| due > now.instant),
        "the core never sleeps"
    );
    for row in core
        .status(Default::default(), Default::default(), now.instant)
        .screen
    {
        assert_eq!(
            (row.chars().count(), printable(&row)),
            (spec.size.columns, row.clone())
        );
    }
    wanted
}
