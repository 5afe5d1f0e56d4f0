//! `faceplate preview`: the pages as a panel would show them, with this host's values and no module.

use std::collections::BTreeSet;
use std::io::{self, IsTerminal, Write};

use super::metrics::{self, Snapshot};
use super::{ConfigFlag, Failure, Outcome};
use crate::clock::Now;
use crate::config::watch::Watcher;
use crate::config::{self, Config};
use crate::emulator::svg;
use crate::metrics::Demand;
use crate::metrics::readings::Readings;
use crate::protocol::model::{CFA633, CFA635, Spec};
use crate::protocol::screen::{Led, ScreenContents, Size};
use crate::scope::{self, Each, Scope};
use crate::screen::canvas::Canvas;
use crate::screen::history::History;
use crate::screen::page::{Page, Showing};
use crate::screen::pen::Pen;
use crate::screen::slots::Slots;
use crate::text::{did_you_mean, printable};

const MAX_LISTED_FIELDS: usize = 20;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    config: ConfigFlag,
    /// 16x2 or 20x4 [default: that of the config's model, else 20x4]
    #[arg(long, value_name = "SIZE")]
    size: Option<Size>,
    /// Only this page. Unless it is repeated, its condition need not hold now
    #[arg(long, value_name = "NAME")]
    page: Option<String>,
    /// Print a picture of the first screenful of each page, true to the pixel
    #[arg(long)]
    svg: bool,
    /// Draw again whenever the config or a theme is saved, until Ctrl-C
    #[arg(long, conflicts_with = "svg")]
    watch: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Outcome {
    crate::logging::start(false);
    if !arguments.watch {
        return Ok(io::stdout().write_all(preview(arguments)?.as_bytes())?);
    }
    let files = config::candidates(arguments.config.config.as_deref());
    let mut watcher = Watcher::new(files).map_err(|error| {
        Failure::Failed(format!(
            "cannot watch the config: {error}; leave out --watch"
        ))
    })?;
    loop {
        if io::stdout().is_terminal() {
            crossterm::execute!(
                io::stdout(),
                crossterm::terminal::Clear(crossterm::terminal::ClearType::All),
                crossterm::cursor::MoveTo(0, 0)
            )?;
        }
        match preview(arguments) {
            Ok(text) => io::stdout().write_all(text.as_bytes())?,
            Err(failure) => drop(failure.report()),
        }
        watcher.wait(None);
    }
}

fn preview(arguments: &Arguments) -> Result<String, Failure> {
    let loaded = arguments.config.load()?;
    super::warn(&loaded.warnings);
    let config = &loaded.config;
    let named = config
        .target
        .model
        .map(|model| model.spec())
        .filter(|spec| arguments.size.is_none_or(|size| size == spec.size));
    let spec = named.unwrap_or(if arguments.size == Some(Size::SMALL) {
        &CFA633
    } else {
        &CFA635
    });
    let pages = choose(config, spec.size, arguments.page.as_deref())?;
    let mut demand = Demand {
        sources: config.sources.clone(),
        ..Demand::default()
    };
    pages
        .iter()
        .for_each(|page| scope::demand(&mut demand, page.each.as_ref(), page.metrics()));
    let snapshot = metrics::collect(config, demand);
    explain_sources(config, &pages, &snapshot);
    let Snapshot { readings, now } = snapshot;
    let start = now.instant;
    let mut history = History::default();
    history.record(
        pages.iter().flat_map(|page| page.series(&readings)),
        &readings,
        start,
    );
    let (mut text, mut screens) = (String::new(), Vec::new());
    for page in &pages {
        let showings: Vec<_> = page.showings(&readings, now).collect();
        if showings.is_empty() {
            text += &format!("{}: not shown at present\n", printable(&page.name));
        }
        for showing in showings {
            let (screen, rows) = draw(showing, spec, config, &readings, &history, now);
            text += &framed(&printable(&showing.label()), &rows, spec.size);
            screens.push(screen);
        }
    }
    match arguments.svg {
        true if screens.is_empty() => Err(Failure::Failed(
            "no page has anything to show on this host at present".into(),
        )),
        true => Ok(svg::render(
            spec,
            &screens,
            [Led::GREEN, Led::OFF, Led::OFF, Led::OFF],
        )),
        false if pages.is_empty() => {
            Ok(format!("There are no pages for a {} display.\n", spec.size))
        }
        false => Ok(text),
    }
}

/// Says why each value of a source that the pages use is missing, and which fields those sources have.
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

fn choose(config: &Config, size: Size, name: Option<&str>) -> Result<Vec<Page>, Failure> {
    let pages = config.pages.iter().filter(|page| page.suits(size));
    let Some(name) = name else {
        return Ok(pages.cloned().collect());
    };
    let is_named = |page: &&Page| page.name.to_lowercase() == name.to_lowercase();
    if let Some(page) = pages.clone().find(is_named) {
        return Ok(vec![Page {
            when: page.when.clone().filter(|_| page.each.is_some()),
            ..page.clone()
        }]);
    }
    let names: Vec<_> = pages.map(|page| &*page.name).collect();
    let hint = match config
        .pages
        .iter()
        .find(is_named)
        .and_then(|page| page.size)
    {
        Some(other) => format!("add --size {other}"),
        None => {
            did_you_mean(name, &names).unwrap_or_else(|| format!("there are: {}", names.join(", ")))
        }
    };
    Err(Failure::Usage(format!(
        "there is no page `{name}` for {size}; {hint}"
    )))
}

/// The first screenful, and every row as it reads when scrolled to.
fn draw(
    showing: Showing<'_>,
    spec: &'static Spec,
    config: &Config,
    readings: &Readings,
    history: &History,
    now: Now,
) -> (ScreenContents, Vec<String>) {
    let scrolled = |scroll| -> (ScreenContents, Canvas) {
        let mut canvas = showing.draw(
            scroll,
            readings,
            history,
            &mut Pen::new(spec, &config.theme, config.display.degrees, now),
        );
        (Slots::default().encode(&mut canvas, spec.rom), canvas)
    };
    let (screen, first) = scrolled(0);
    let below = (1..=showing.overhang(spec.size, readings, now))
        .filter_map(|scroll| scrolled(scroll).1.text().pop());
    (screen, first.text().into_iter().chain(below).collect())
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
        fan[1].power=100; alert.count=12; alert.text=Fan 1 stalled";

    #[test]
    fn the_built_in_pages_hold_up_on_a_huge_ipv6_only_host() {
        let (config, now) = (config(""), start());
        let readings = readings(HUGE_HOST, now.instant);
        for spec in [&CFA633, &CFA635] {
            let showings = config
                .pages
                .iter()
                .filter(|page| page.suits(spec.size))
                .flat_map(|page| page.showings(&readings, now));
            let framed = |showing: Showing<'_>| {
                framed(
                    &showing.label(),
                    &draw(showing, spec, &config, &readings, &History::default(), now).1,
                    spec.size,
                )
            };
            insta::assert_snapshot!(
                spec.size.to_string(),
                showings.map(framed).collect::<String>()
            );
        }
    }
}
