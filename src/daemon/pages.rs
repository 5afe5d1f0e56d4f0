//! The configured pages and clients' screens in rotation: which are due, their graphs' history, and the one on the screen.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use crate::config::Config;
use crate::metrics::Demand;
use crate::metrics::catalog::{Family, Field};
use crate::metrics::readings::Readings;
use crate::protocol::screen::Size;
use crate::remote::lcdproc::clients::{Clients, ScreenRef};
use crate::scope;
use crate::screen::canvas::Canvas;
use crate::screen::format;
use crate::screen::history::History;
use crate::screen::page::{Page, Showing};
use crate::screen::pen::Pen;
use crate::screen::scheduler::{Rank, Scheduler, Stay};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Turn {
    /// By name, so that it keeps its turn when the config is reloaded.
    Page {
        name: Arc<str>,
        member: Option<Arc<str>>,
    },
    Client(ScreenRef),
}

impl Turn {
    fn label(&self, clients: &Clients) -> String {
        match self {
            Self::Page { name, member: None } => name.to_string(),
            Self::Page {
                name,
                member: Some(member),
            } => format!("{name} {member}"),
            Self::Client(screen) => clients.label(*screen).to_owned(),
        }
    }

    fn showing<'a>(&'a self, config: &'a Config, size: Size) -> Option<Showing<'a>> {
        let Self::Page { name, member } = self else {
            return None;
        };
        let page = config
            .pages
            .iter()
            .find(|page| page.name == *name && page.suits(size))?;
        Some(Showing {
            page,
            member: member.as_ref(),
        })
    }
}

#[derive(Debug)]
pub(crate) struct Pages {
    pub scheduler: Scheduler<Turn>,
    /// They follow the pages, from the next `refresh`.
    pub screens: Vec<(ScreenRef, Rank)>,
    history: History,
}

/// With no module yet, any page may be needed.
fn suited(config: &Config, size: Option<Size>) -> impl Iterator<Item = &Page> {
    config
        .pages
        .iter()
        .filter(move |page| size.is_none_or(|size| page.suits(size)))
}

impl Pages {
    pub(crate) fn new(now: Instant) -> Self {
        Self {
            scheduler: Scheduler::new(now),
            screens: Vec::new(),
            history: History::default(),
        }
    }

    /// One for each turn, and no two alike.
    pub(crate) fn labels(&self, clients: &Clients) -> Vec<String> {
        let mut seen = HashMap::new();
        let labels = self.scheduler.turns().iter().map(|turn| {
            let label = turn.label(clients);
            let count = seen
                .entry(label.clone())
                .and_modify(|count| *count += 1)
                .or_insert(1);
            if *count > 1 {
                format!("{label} ({count})")
            } else {
                label
            }
        });
        labels.collect()
    }

    /// The client's screen whose turn it is.
    pub(crate) fn screen(&self) -> Option<ScreenRef> {
        if let Turn::Client(screen) = self.scheduler.current()? {
            Some(*screen)
        } else {
            None
        }
    }

    pub(crate) fn record(
        &mut self,
        config: &Config,
        size: Option<Size>,
        readings: &Readings,
        now: Instant,
    ) {
        self.history.record(
            suited(config, size).flat_map(|page| page.series(readings)),
            readings,
            now,
        );
    }

    pub(crate) fn refresh(
        &mut self,
        config: &Config,
        size: Size,
        readings: &Readings,
        now: Instant,
    ) {
        let showings = suited(config, Some(size)).flat_map(|page| page.showings(readings, now));
        let turns = showings.map(|showing| {
            (
                Turn::Page {
                    name: showing.page.name.clone(),
                    member: showing.member.cloned(),
                },
                Rank::Info,
            )
        });
        let screens = self
            .screens
            .iter()
            .map(|&(screen, rank)| (Turn::Client(screen), rank));
        self.scheduler.set_turns(turns.chain(screens), now);
    }

    pub(crate) fn demand(&self, config: &Config, size: Option<Size>, demand: &mut Demand) {
        for page in suited(config, size) {
            // Listing processes is dear on a big host, so it waits until the page is a key press away.
            let near = self
                .scheduler
                .nearby()
                .any(|turn| matches!(turn, Turn::Page { name, .. } if *name == page.name));
            scope::demand(
                demand,
                page.each.as_ref(),
                page.metrics()
                    .filter(|metric| near || metric.family() != Family::Process),
            );
            scope::demand(
                demand,
                page.each.as_ref(),
                page.when.iter().flat_map(|when| when.metrics()),
            );
        }
        demand.metrics.insert(Field::HostName.into());
    }

    pub(crate) fn draw(
        &mut self,
        config: &Config,
        readings: &Readings,
        clients: &Clients,
        pen: &mut Pen<'_>,
    ) -> Canvas {
        let (size, now) = (pen.size(), pen.now.instant);
        pen.since = self.scheduler.since();
        if let Some((canvas, duration)) = self.screen().and_then(|screen| clients.draw(screen, pen))
        {
            self.scheduler.drawn(Stay {
                duration,
                ..Stay::default()
            });
            return canvas;
        }
        let turn = self.scheduler.current().cloned();
        let Some(showing) = turn.as_ref().and_then(|turn| turn.showing(config, size)) else {
            let name = format::value(readings.get(&Field::HostName.into(), now), pen.style(None));
            return pen.centred(&[&name, &pen.now.wall.format("%H:%M").to_string()]);
        };
        let overhang = showing.overhang(size, readings, now);
        let canvas = showing.draw(
            self.scheduler.scroll().min(overhang),
            readings,
            &self.history,
            pen,
        );
        // Every row of a list matters as much as the first; below the fold of other pages there is only detail.
        let scrolls_itself =
            !pen.spec.keypad || (showing.page.list && config.display.timing.rotate.is_some());
        let auto_scroll = scrolls_itself.then_some(size.rows);
        self.scheduler.drawn(Stay {
            duration: showing.page.duration,
            reading_time: pen.reading_time,
            overhang,
            auto_scroll,
        });
        canvas
    }
}
