//! The pages and the clients' screens in rotation: which are due, their graphs' history, and drawing the current one.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

use crate::clock::Now;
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
use crate::screen::scheduler::{Drawn, Rank, Scheduler, Timing};

/// One entry in the rotation.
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
    /// The clients' screens. The next `refresh` puts them in the rotation, after the pages.
    pub screens: Vec<(ScreenRef, Rank)>,
    history: History,
}

/// The pages for a display of this size. With no module yet, any page may be needed.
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

    /// A label for each turn. One that is taken already gets a number, so that no two are alike.
    pub(crate) fn labels(&self, clients: &Clients) -> Vec<String> {
        let mut counts = HashMap::new();
        let mut labels = Vec::new();
        for turn in self.scheduler.turns() {
            let label = turn.label(clients);
            let count = counts.entry(label.clone()).or_insert(0);
            *count += 1;
            labels.push(if *count > 1 {
                format!("{label} ({count})")
            } else {
                label
            });
        }
        labels
    }

    /// Turns to the page with one of those labels, if it is still in the rotation.
    pub(crate) fn show(&mut self, label: &str, clients: &Clients, timing: Timing, now: Instant) {
        if let Some(index) = self.labels(clients).iter().position(|known| known == label) {
            let turn = self.scheduler.turns()[index].clone();
            self.scheduler.jump(&turn, timing, now);
        }
    }

    /// The client's screen whose turn it is.
    pub(crate) fn screen(&self) -> Option<ScreenRef> {
        match self.scheduler.current()? {
            Turn::Client(screen) => Some(*screen),
            Turn::Page { .. } => None,
        }
    }

    /// Call once a second, to add to the graphs.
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

    /// Works out which pages are in the rotation now.
    pub(crate) fn refresh(&mut self, config: &Config, size: Size, readings: &Readings, now: Now) {
        let mut turns = Vec::new();
        for showing in suited(config, Some(size)).flat_map(|page| page.showings(readings, now)) {
            let turn = Turn::Page {
                name: showing.page.name.clone(),
                member: showing.member.cloned(),
            };
            turns.push((turn, Rank::Info));
        }
        for &(screen, rank) in &self.screens {
            turns.push((Turn::Client(screen), rank));
        }
        self.scheduler.set_turns(turns, now.instant);
    }

    /// Asks for the metrics that pages show, including the first and the last screen.
    pub(crate) fn demand(&self, config: &Config, size: Option<Size>, demand: &mut Demand) {
        for page in suited(config, size) {
            // Listing processes is costly on a big host, so it waits until the page is one step away.
            let is_near = self
                .scheduler
                .nearby()
                .any(|turn| matches!(turn, Turn::Page { name, .. } if *name == page.name));
            let shown = page
                .metrics()
                .filter(|metric| is_near || metric.family() != Family::Process);
            scope::demand(demand, page.each.as_ref(), shown);
            if let Some(when) = &page.when {
                scope::demand(demand, page.each.as_ref(), when.metrics());
            }
        }
        for page in config.display.hello.iter().chain(&config.display.goodbye) {
            scope::demand(demand, None, page.metrics());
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
        let size = pen.size();
        pen.since = self.scheduler.since();
        if let Some(screen) = self.screen()
            && let Some((canvas, duration)) = clients.draw(screen, pen)
        {
            self.scheduler.set_drawn(Drawn {
                duration,
                ..Drawn::default()
            });
            return canvas;
        }
        let turn = self.scheduler.current().cloned();
        let Some(showing) = turn.as_ref().and_then(|turn| turn.showing(config, size)) else {
            let time = pen.now.wall.format("%H:%M").to_string();
            return pen.centred(&[&host_name(readings, pen), &time]);
        };
        let max_scroll = showing.overhang(size, readings, pen.now);
        let scroll = self.scheduler.scroll().min(max_scroll);
        let canvas = showing.draw(scroll, readings, &self.history, pen);
        // Every row of a list matters as much as the first. On other pages the lower rows are only detail.
        let is_rotating_list = showing.page.list && config.display.timing.rotate.is_some();
        let scrolls_itself = is_rotating_list || !pen.spec.has_keypad();
        self.scheduler.set_drawn(Drawn {
            duration: showing.page.duration,
            reading_time: pen.reading_time,
            max_scroll,
            auto_scroll: scrolls_itself.then_some(size.rows),
        });
        canvas
    }
}

pub(crate) fn host_name(readings: &Readings, pen: &Pen<'_>) -> String {
    let name = readings.get(&Field::HostName.into(), pen.now.instant);
    format::value(name, pen.style(None))
}
