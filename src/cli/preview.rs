//! `faceplate preview`: the pages as a panel would show them, with this host's values and no
//! module.

use std::collections::BTreeSet;
use std::io::{self, IsTerminal, Write};

use crossterm::cursor::MoveTo;
use crossterm::terminal::{Clear, ClearType};

use super::metrics::{self, Snapshot};
use super::{ConfigFlag, Failure, Outcome};
use crate::config::watch::Watcher;
use crate::config::{self, Config};
use crate::emulator::svg;
use crate::metrics::Demand;
use crate::protocol::model::{CFA633, CFA635, Model, Spec};
use crate::protocol::screen::{Led, ScreenContents, Size};
use crate::scope::{self, Each, Scope};
use crate::screen::history::History;
use crate::screen::page::{Page, Showing};
use crate::screen::pen::Pen;
use crate::screen::slots::Slots;
use crate::text::{did_you_mean, printable};

const MAX_LISTED_FIELDS: usize = 20;

#[derive(clap::Args)]
#[command(
    after_help = "It runs the sources and checks that the pages use, and waits for each up to its time-out."
)]
pub(crate) struct Arguments {
    #[command(flatten)]
    config: ConfigFlag,
    /// Draw for this model, with its size and its characters [default: the config's]
    #[arg(long, value_name = "MODEL")]
    model: Option<Model>,
    /// 16x2, 20x2 or 20x4 [default: that of the model, else 20x4]
    #[arg(long, value_name = "SIZE")]
    size: Option<Size>,
    /// Draw only this page. Its `when` is ignored, unless it has `each` or `list`
    #[arg(long, value_name = "NAME")]
    page: Option<String>,
    /// Print an SVG picture of each page's first screen
    #[arg(long)]
    svg: bool,
    /// Draw again whenever the config or a theme is saved, until Ctrl-C
    #[arg(long, conflicts_with = "svg")]
    watch: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    crate::logging::start(false);
    let mut out = io::stdout();
    if !arguments.watch {
        return Ok(out.write_all(preview(arguments)?.as_bytes())?);
    }
    let files = config::candidates(arguments.config.config.as_deref());
    let mut watcher = Watcher::new(files).map_err(|error| {
        Failure::Failed(format!(
            "cannot watch the config: {error}; leave out --watch"
        ))
    })?;
    loop {
        if out.is_terminal() {
            crossterm::execute!(out, Clear(ClearType::All), MoveTo(0, 0))?;
        }
        match preview(arguments) {
            Ok(text) => out.write_all(text.as_bytes())?,
            Err(failure) => {
                failure.report();
            }
        }
        watcher.wait(None);
    }
}

fn preview(arguments: &Arguments) -> Result<String, Failure> {
    let loaded = arguments.config.load()?;
    super::warn(&loaded.warnings);
    let config = &loaded.config;
    let spec = choose_model(arguments, config)?;
    let pages = choose_pages(config, spec.size, arguments.page.as_deref())?;

    let mut demand = Demand {
        sources: config.sources.clone(),
        ..Demand::default()
    };
    for page in &pages {
        scope::demand(&mut demand, page.each.as_ref(), page.metrics());
    }
    let snapshot = metrics::collect(config, demand);
    explain_sources(config, &pages, &snapshot);

    let Snapshot { readings, now } = &snapshot;
    let mut history = History::default();
    let series = pages.iter().flat_map(|page| page.series(readings));
    history.record(series, readings, now.instant);
    let panel = Panel {
        spec,
        config,
        snapshot: &snapshot,
        history: &history,
    };
    if arguments.svg {
        panel.as_svg(&pages)
    } else if pages.is_empty() {
        Ok(format!("There are no pages for a {} display.\n", spec.size))
    } else {
        Ok(panel.as_text(&pages))
    }
}

fn choose_model(arguments: &Arguments, config: &Config) -> Result<&'static Spec, Failure> {
    let named = arguments.model.or(config.target.model).map(Model::spec);
    let spec = match (named, arguments.size) {
        (Some(spec), size) if size.is_none_or(|size| size == spec.size) => spec,
        (Some(spec), _) if arguments.model.is_some() => {
            return Err(Failure::Usage(format!(
                "the {} is {}: leave out --size",
                spec.label, spec.size
            )));
        }
        (_, Some(Size::SMALL)) => &CFA633,
        (_, Some(Size::LARGE) | None) => &CFA635,
        (_, Some(size)) => Spec::of_size(size).unwrap_or(&CFA635),
    };
    match config.target.rom {
        Some(rom) if config.target.model.is_none_or(|model| model == spec.model) => {
            Ok(spec.with_rom(rom))
        }
        _ => Ok(spec),
    }
}

fn choose_pages(config: &Config, size: Size, name: Option<&str>) -> Result<Vec<Page>, Failure> {
    let display = &config.display;
    let all = display
        .hello
        .iter()
        .chain(&config.pages)
        .chain(&display.goodbye);
    let suited = all.clone().filter(|page| page.suits(size));
    let Some(name) = name else {
        return Ok(suited.cloned().collect());
    };
    let is_named = |page: &&Page| page.name.to_lowercase() == name.to_lowercase();
    // A page of the user's own may be named `hello` too, and comes first.
    let own = config.pages.iter().filter(|page| page.suits(size));
    if let Some(page) = own.chain(suited.clone()).find(is_named) {
        let mut page = page.clone();
        if page.each.is_none() {
            page.when = None;
        }
        return Ok(vec![page]);
    }
    let names: Vec<_> = suited.map(|page| &*page.name).collect();
    let hint = match all.filter(is_named).find_map(|page| page.size) {
        Some(other) => format!("add --size {other}"),
        None => {
            did_you_mean(name, &names).unwrap_or_else(|| format!("there are: {}", names.join(", ")))
        }
    };
    Err(Failure::Usage(format!(
        "there is no page `{name}` for {size}; {hint}"
    )))
}

/// Says why each value of a source that the pages use is missing, and which fields those sources
/// have.
fn explain_sources(config: &Config, pages: &[Page], snapshot: &Snapshot) {
    let mut used = BTreeSet::new();
    for page in pages {
        used.extend(page.each.as_ref().and_then(Each::table));
        for scope in Scope::shown(&snapshot.readings, page.each.as_ref()) {
            used.extend(
                page.metrics()
                    .map(|metric| scope.resolve(metric).into_owned()),
            );
        }
    }
    for source in &config.sources {
        let metrics: Vec<_> = used.iter().filter(|metric| source.gives(metric)).collect();
        if metrics.is_empty() {
            continue;
        }
        let owner = source.metric();
        if let Some(problem) = snapshot.problem(&owner) {
            metrics::note(&format!("{owner}: {problem}"));
        } else {
            for metric in metrics {
                if let Some(problem) = snapshot.problem(metric) {
                    metrics::note(&format!("{metric}: {problem}"));
                }
            }
        }
        let mut found = snapshot.found_fields(source);
        if found.len() > MAX_LISTED_FIELDS {
            found.truncate(MAX_LISTED_FIELDS);
            found.push("and more, which `faceplate metrics` lists".into());
        }
        if !found.is_empty() {
            metrics::note(&format!("found in {owner}: {}", found.join(", ")));
        }
    }
}

/// All that drawing a page needs.
struct Panel<'a> {
    spec: &'static Spec,
    config: &'a Config,
    snapshot: &'a Snapshot,
    history: &'a History,
}

struct Drawn {
    screen: ScreenContents,
    rows: Vec<String>,
}

impl<'a> Panel<'a> {
    fn showings(&self, page: &'a Page) -> Vec<Showing<'a>> {
        page.showings(&self.snapshot.readings, self.snapshot.now)
            .collect()
    }

    fn draw(&self, showing: Showing<'_>, scroll: usize) -> Drawn {
        let Snapshot { readings, now } = self.snapshot;
        let degrees = self.config.display.degrees;
        let mut pen = Pen::new(self.spec, &self.config.theme, degrees, *now);
        let mut canvas = showing.draw(scroll, readings, self.history, &mut pen);
        // Encoding comes first, as it changes the cells for which no glyph is free.
        let screen = Slots::default().encode(&mut canvas, self.spec.rom);
        Drawn {
            screen,
            rows: canvas.text(),
        }
    }

    /// Every row of every page, as it reads when scrolled to.
    fn as_text(&self, pages: &'a [Page]) -> String {
        let Snapshot { readings, now } = self.snapshot;
        let mut text = String::new();
        for page in pages {
            let showings = self.showings(page);
            if showings.is_empty() {
                text += &format!("{}: not shown at present\n", printable(&page.name));
            }
            for showing in showings {
                let mut rows = self.draw(showing, 0).rows;
                for scroll in 1..=showing.overhang(self.spec.size, readings, *now) {
                    rows.extend(self.draw(showing, scroll).rows.pop());
                }
                text += &framed(&printable(&showing.label()), &rows, self.spec.size);
            }
        }
        text
    }

    /// The first screenful of every page.
    fn as_svg(&self, pages: &'a [Page]) -> Result<String, Failure> {
        let showings = pages.iter().flat_map(|page| self.showings(page));
        let screens: Vec<_> = showings
            .map(|showing| self.draw(showing, 0).screen)
            .collect();
        if screens.is_empty() {
            let message = "no page has anything to show on this host at present";
            return Err(Failure::Failed(message.into()));
        }
        let leds = [Led::GREEN, Led::OFF, Led::OFF, Led::OFF];
        Ok(svg::render(self.spec, &screens, leds))
    }
}

/// A dotted line marks where the screen ends.
fn framed(title: &str, rows: &[String], size: Size) -> String {
    let mut text = format!("{title}\n┌{}┐\n", "─".repeat(size.columns));
    for (index, row) in rows.iter().enumerate() {
        if index == size.rows {
            text += &format!("├{}┤\n", "┄".repeat(size.columns));
        }
        text += &format!("│{row}│\n");
    }
    text + &format!("└{}┘\n", "─".repeat(size.columns))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{config, readings, start};

    const HUGE_HOST: &str = "host.name=storage-node-0042.rack-17.fra.example.org; host.os=Debian GNU/Linux 12; \
        host.kernel=6.1.0-18-amd64; host.uptime=106660800; cpu.usage=100; cpu.cores=256; load.1=256.25; load.5=1024.5; \
        load.15=99.99; memory.usage=95; memory.used=2089072092774; memory.total=2199023255552; swap.usage=0; swap.used=0; \
        swap.total=0; net.ip=2001:db8:85a3:8d3:1319:8a2e:370:7348; net[e].name=enp129s0f1np1; net[e].state=up; \
        net[e].ip=2001:db8:85a3:8d3:1319:8a2e:370:7348; net[e].rx=12500000000; net[e].tx=1048000000; net[e].speed=100000000000; \
        net[e].rx_total=999000000000000; net[e].tx_total=999000000000000; net[e].mac=02:00:5e:10:00:01; \
        disk[/d].name=/var/lib/postgresql; disk[/d].usage=100; disk[/d].free=536870912000; disk[/d].total=1099511627776000; \
        disk[/d].read=7000000000; disk[/d].write=536870912; process[1].name=postgres-worker; process[1].cpu=25600; \
        process[1].memory=1099511627776; temp[t].name=inlet; temp[t]=-10.125; fan[1].name=Fan 1; fan[1].rpm=15000; \
        fan[1].power=100; alert.count=12; alert.text=Fan 1 stalled; health.count=12; health.problems=1; \
        health.unknown=0; health.state=critical; health.text=md0 degraded: sdc1 failed";

    #[test]
    fn the_built_in_pages_hold_up_on_a_huge_ipv6_only_host() {
        let config = config("");
        let now = start();
        let readings = readings(HUGE_HOST, now.instant);
        let snapshot = Snapshot { readings, now };
        for size in Size::all() {
            let panel = Panel {
                spec: Spec::of_size(size).unwrap(),
                config: &config,
                snapshot: &snapshot,
                history: &History::default(),
            };
            let pages = choose_pages(&config, size, None).unwrap();
            insta::assert_snapshot!(size.to_string(), panel.as_text(&pages));
        }
    }
}
