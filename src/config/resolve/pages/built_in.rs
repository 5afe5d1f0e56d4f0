//! `builtin_pages`: which of the pages in `pages.toml` are shown, and in which order.

use crate::config::document::Document;
use crate::config::resolve::{Checked, Resolver};
use crate::config::schema::{self, BuiltinPages, File};
use crate::config::values::{At, Value, get};
use crate::protocol::screen::Size;
use crate::screen::page::Page;
use crate::text::did_you_mean;

pub(super) const PAGES: &str = include_str!("../../pages.toml");

/// The pages that are left out unless the config names them, because others show the same figures
/// better at this size.
fn not_usual(size: Size) -> [&'static str; 2] {
    if size.rows > 2 {
        ["usage", "load"]
    } else {
        ["cpu", "memory"]
    }
}

impl Resolver<'_> {
    /// The built-in pages that the config asks for. Each has its `size` set.
    pub(super) fn built_in_pages(&mut self, file: &File) -> Checked<Vec<Page>> {
        let default = BuiltinPages::Usual(file.page.is_empty());
        let choice = file.display.builtin_pages.as_deref().unwrap_or(&default);
        if matches!(choice, BuiltinPages::Usual(false)) {
            return Ok(Vec::new());
        }
        let tables = Document::built_in(PAGES).parse::<File>()?.page;
        let mut names: Vec<_> = tables.iter().filter_map(|table| get(&table.name)).collect();
        names.dedup();
        if let BuiltinPages::Named(wanted) = choice {
            names = self.chosen_names(wanted, &names)?;
        }
        let mut pages = Vec::new();
        for name in names {
            for table in tables
                .iter()
                .filter(|table| get(&table.name).as_ref() == Some(&name))
            {
                pages.extend(self.page_at_each_size(table)?);
            }
        }
        if matches!(choice, BuiltinPages::Usual(_)) {
            pages.retain(|page| {
                page.size
                    .is_some_and(|size| !not_usual(size).contains(&&*page.name))
            });
        }
        Ok(pages)
    }

    fn chosen_names(&self, wanted: &[At<Value<String>>], known: &[String]) -> Checked<Vec<String>> {
        let mut names = Vec::new();
        for key in wanted {
            let name = key.0.trim().to_lowercase();
            if !known.contains(&name) {
                let hint = did_you_mean(&name, known)
                    .unwrap_or_else(|| format!("there are {}", known.join(", ")));
                return self.error(&key.span, format!("unknown built-in page `{name}`; {hint}"));
            }
            if names.contains(&name) {
                return self.error(
                    &key.span,
                    format!("`{name}` is in this list twice: remove one"),
                );
            }
            names.push(name);
        }
        Ok(names)
    }

    /// A copy for each size, so that a user's page for one size replaces it only there.
    fn page_at_each_size(&mut self, table: &At<schema::Page>) -> Checked<Vec<Page>> {
        let page = self.page(table, 0)?;
        let sizes = Size::all().into_iter().filter(|&size| page.suits(size));
        Ok(sizes
            .map(|size| Page {
                size: Some(size),
                ..page.clone()
            })
            .collect())
    }
}
