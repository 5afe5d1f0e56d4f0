//! The configured pages in rotation: which are due, their graphs' history, and the one on the glass.

use std::sync::Arc;
use std::time::Instant;

use crate::config::Config;
use crate::metrics::Demand;
use crate::metrics::catalog::{Family, Field};
use crate::metrics::readings::Readings;
use crate::protocol::glass::Size;
use crate::scope;
use crate::screen::canvas::Canvas;
use crate::screen::format;
use crate::screen::history::History;
use crate::screen::page::{Page, Showing};
use crate::screen::pen::Pen;
use crate::screen::scheduler::{Scheduler, Stay};

/// A page by name, so that it keeps its turn when the config is reloaded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Turn {
    page: Arc<str>,
    member: Option<Arc<str>>,
}

impl Turn {
    pub(crate) fn label(&self) -> String {
        self.member.as_ref().map_or_else(|| self.page.to_string(), |member| format!("{} {member}", self.page))
    }

    fn showing<'a>(&'a self, config: &'a Config, size: Size) -> Option<Showing<'a>> {
        let page = config.pages.iter().find(|page| page.name == self.page && page.suits(size))?;
        Some(Showing { page, member: self.member.as_ref() })
    }
}

#[derive(Debug)]
pub(crate) struct Pages {
    pub scheduler: Scheduler<Turn>,
    history: History,
}

/// With no module yet, any page may be needed.
fn suited(config: &Config, size: Option<Size>) -> impl Iterator<Item = &Page> {
    config.pages.iter().filter(move |page| size.is_none_or(|size| page.suits(size)))
}

impl Pages {
    pub(crate) fn new(now: Instant) -> Self {
        Self { scheduler: Scheduler::new(now), history: History::default() }
    }

    pub(crate) fn record(&mut self, config: &Config, size: Option<Size>, readings: &Readings, now: Instant) {
        self.history.record(suited(config, size).flat_map(|page| page.series(readings)), readings, now);
    }

    pub(crate) fn refresh(&mut self, config: &Config, size: Size, readings: &Readings, now: Instant) {
        let showings = suited(config, Some(size)).flat_map(|page| page.showings(readings, now));
        let turns =
            showings.map(|showing| Turn { page: showing.page.name.clone(), member: showing.member.cloned() });
        self.scheduler.set_turns(turns.collect(), now);
    }

    pub(crate) fn demand(&self, config: &Config, size: Option<Size>, demand: &mut Demand) {
        for page in suited(config, size) {
            // Listing processes is dear on a big host, so it waits until the page is a key press away.
            let near = self.scheduler.nearby().any(|turn| turn.page == page.name);
            scope::demand(
                demand,
                page.each,
                page.metrics().filter(|metric| near || metric.family() != Family::Process),
            );
            scope::demand(demand, page.each, page.when.iter().flat_map(|when| when.metrics()));
        }
        demand.metrics.insert(Field::HostName.into());
    }

    pub(crate) fn draw(&mut self, config: &Config, readings: &Readings, pen: &mut Pen<'_>) -> Canvas {
        let (size, now) = (pen.size(), pen.now.instant);
        pen.since = self.scheduler.since();
        let turn = self.scheduler.current().cloned();
        let Some(showing) = turn.as_ref().and_then(|turn| turn.showing(config, size)) else {
            let name = format::value(readings.get(&Field::HostName.into(), now), pen.style(None));
            return pen.centred(&[&name, &pen.now.wall.format("%H:%M").to_string()]);
        };
        let overhang = showing.overhang(size, readings, now);
        let canvas = showing.draw(self.scheduler.scroll().min(overhang), readings, &self.history, pen);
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
