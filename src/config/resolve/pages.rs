//! Pages, and the templates and conditions that other tables use too.

use super::{Checked, Document, File, LONGEST, Resolver, SHORTEST_STAY, get, lint, schema};
use crate::condition::Condition;
use crate::config::values::{At, Value};
use crate::protocol::screen::Size;
use crate::screen::page::Page;
use crate::screen::template::{Part, Template};
use crate::text::did_you_mean;
use crate::words::Mistake;

const BUILT_IN: &str = include_str!("../pages.toml");
const MAX_PAGES: usize = 1000;
const MAX_LINES: usize = 100;

impl Resolver<'_> {
    fn compile<T: std::str::FromStr<Err = Mistake>>(&self, text: &At<Value<String>>) -> Checked<T> {
        text.0.parse().map_err(|mistake: Mistake| {
            self.document
                .near(text.span.clone(), &mistake.near, mistake.message)
        })
    }

    pub(super) fn template(&mut self, text: &At<Value<String>>) -> Checked<Template> {
        let template: Template = self.compile(text)?;
        self.known(template.metrics(), &text.span)?;
        for part in &template.parts {
            if let Part::Icon(name) = part
                && !self.theme.icons.contains_key(name)
            {
                let names: Vec<_> = self.theme.icons.keys().map(String::as_str).collect();
                let hint = did_you_mean(name, &names)
                    .unwrap_or_else(|| format!("this theme has {}", names.join(", ")));
                return Err(self.document.near(
                    text.span.clone(),
                    name,
                    format!("unknown icon `{name}`; {hint}"),
                ));
            }
        }
        Ok(template)
    }

    pub(super) fn condition(&mut self, text: &At<Value<String>>) -> Checked<Condition> {
        let condition: Condition = self.compile(text)?;
        self.known(condition.metrics(), &text.span)?;
        Ok(condition)
    }

    /// The user's pages, then the built-in ones that they have not replaced by name.
    pub(super) fn pages(&mut self, file: &File) -> Checked<Vec<Page>> {
        self.at_most(MAX_PAGES, "pages", &file.page)?;
        let clash = |a: &Page, b: &Page| {
            a.name.eq_ignore_ascii_case(&b.name) && a.size.is_none_or(|size| b.suits(size))
        };
        let mut pages: Vec<Page> = Vec::new();
        for (number, table) in (1..).zip(&file.page) {
            let page = self.page(table, number)?;
            if pages.iter().any(|other| clash(other, &page)) {
                return self.error(
                    &table.span,
                    format!(
                        "there is already a page named `{}`: rename one, or give each its own `size`",
                        page.name
                    ),
                );
            }
            for (text, template) in table.title.iter().chain(&table.lines).zip(page.templates()) {
                let size = page
                    .size
                    .or(self.target.model.map(|model| model.spec().size));
                if let Some(warning) = lint::too_wide(template, size, &self.theme) {
                    self.warn(&text.span, warning);
                }
            }
            pages.push(page);
        }
        if get(&file.display.builtin_pages).unwrap_or(pages.is_empty()) {
            let own = pages.len();
            for table in Document::built_in(BUILT_IN).parse::<File>()?.page {
                let page = self.page(&table, 0)?;
                for size in [Size::SMALL, Size::LARGE]
                    .into_iter()
                    .filter(|&size| page.suits(size))
                {
                    let page = Page {
                        size: Some(size),
                        ..page.clone()
                    };
                    if !pages[..own].iter().any(|other| clash(other, &page)) {
                        pages.push(page);
                    }
                }
            }
        }
        Ok(pages)
    }

    fn page(&mut self, table: &At<schema::Page>, number: usize) -> Checked<Page> {
        self.at_most(MAX_LINES, "lines on a page", &table.lines)?;
        if table.lines.is_empty() {
            return self.error(
                &table.span,
                "this page has no lines: add `lines = [\"first row\", \"second row\"]`",
            );
        }
        if let (Some(_), Some(list)) = (&table.each, &table.list) {
            return self.error(&list.span, "a page takes `each` or `list`, and not both");
        }
        Ok(Page {
            name: table
                .name
                .as_ref()
                .map_or(Ok(format!("page {number}")), |name| {
                    self.label(&name.0, &name.span)
                })?
                .into(),
            title: table
                .title
                .as_ref()
                .map(|title| self.template(title))
                .transpose()?,
            lines: table
                .lines
                .iter()
                .map(|line| self.template(line))
                .collect::<Checked<_>>()?,
            duration: self.duration(&table.duration, SHORTEST_STAY..=LONGEST)?,
            size: get(&table.size),
            when: table
                .when
                .as_ref()
                .map(|when| self.condition(when))
                .transpose()?,
            each: get(&table.each).or(get(&table.list)),
            list: table.list.is_some(),
        })
    }
}
