//! `[[page]]`.

mod built_in;
mod templates;
#[cfg(test)]
mod tests;

use super::{Checked, Resolver, SHORTEST_STAY};
use crate::config::schema::{self, File};
use crate::config::values::{At, get};
use crate::duration::LONGEST;
use crate::screen::page::Page;

const MAX_PAGES: usize = 1000;
const MAX_LINES: usize = 100;

impl Resolver<'_> {
    /// The user's pages, then the built-in ones that they have not replaced.
    pub(super) fn pages(&mut self, file: &File) -> Checked<Vec<Page>> {
        self.at_most(MAX_PAGES, "pages", &file.page)?;
        let mut pages: Vec<Page> = Vec::new();
        for (number, table) in (1..).zip(&file.page) {
            let page = self.page(table, number)?;
            if pages.iter().any(|other| other.clashes_with(&page)) {
                let fix = "rename one, or give each its own `size`";
                return self.error(
                    &table.span,
                    format!("there is already a page named `{}`: {fix}", page.name),
                );
            }
            let size = page.size.or(self.model_size());
            for (text, template) in table.title.iter().chain(&table.lines).zip(page.templates()) {
                self.warn_if_too_wide(template, size, &text.span);
            }
            pages.push(page);
        }
        let mut built_in = self.built_in_pages(file)?;
        built_in.retain(|page| !pages.iter().any(|own| own.clashes_with(page)));
        pages.append(&mut built_in);
        Ok(pages)
    }

    /// `number` names a page that has no `name`.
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
        let each_key = table.each.as_ref().or(table.list.as_ref());
        let each = each_key.map(|key| &key.0);
        if let Some(key) = each_key {
            self.check_names_in(each, std::iter::empty(), &key.span)?;
        }
        let name = match &table.name {
            Some(name) => self.label(&name.0, &name.span)?,
            None => format!("page {number}"),
        };
        let mut page = Page {
            name: name.into(),
            duration: self.duration(&table.duration, SHORTEST_STAY..=LONGEST)?,
            size: get(&table.size),
            each: each.cloned(),
            list: table.list.is_some(),
            ..Page::default()
        };
        if let Some(title) = &table.title {
            page.title = Some(self.template_in(each, title)?);
        }
        for line in &table.lines {
            page.lines.push(self.template_in(each, line)?);
        }
        if let Some(when) = &table.when {
            page.when = Some(self.condition_in(each, when)?);
        }
        Ok(page)
    }
}
