//! The keys that say how to read a source's text: `format`, `pattern`, `columns`, `fields` and the
//! like.

use std::ops::Range;
use std::sync::Arc;

use super::span_of;
use crate::config::resolve::{Checked, Resolver};
use crate::config::schema::{self, FormatName, SourceField};
use crate::config::values::{At, get};
use crate::metrics::name::key_from;
use crate::metrics::sources::formats::{
    Conversion, FieldSpec, Format, MAX_COLUMNS, Parser, Pattern, Table, ValueKind,
};
use crate::text::did_you_mean;

const MAX_FIELDS: usize = 256;

impl Resolver<'_> {
    pub(super) fn parser(&self, table: &schema::Source) -> Checked<Parser> {
        let mut parser = Parser {
            format: self.format(table)?,
            fields: Vec::new(),
            conversion: Conversion {
                kind: get(&table.unit),
                scale: get(&table.scale),
            },
        };
        self.refuse_scaled_text(parser.conversion, span_of(&table.scale))?;
        self.at_most(MAX_FIELDS, "fields", table.fields.values())?;
        for (name, written) in &table.fields {
            let field = self.field(name, written, &parser)?;
            parser.fields.push(field);
        }
        Ok(parser)
    }

    fn format(&self, table: &schema::Source) -> Checked<Format> {
        let pattern = match &table.pattern {
            Some(text) => match text.0.parse::<Pattern>() {
                Ok(pattern) => Some(pattern),
                Err(error) => return self.error(&text.span, error.to_string()),
            },
            None => None,
        };
        let name = get(&table.format).unwrap_or(FormatName::Line);
        if name != FormatName::Table {
            let keys = [
                span_of(&table.columns),
                span_of(&table.header),
                span_of(&table.separator),
            ];
            self.refuse_any(&keys, "this is only for `format = \"table\"`")?;
        }
        if !matches!(name, FormatName::Line | FormatName::Table) {
            let message = "a pattern goes only with the formats \"line\" and \"table\"";
            self.refuse_any(&[span_of(&table.pattern)], message)?;
        }
        Ok(match name {
            FormatName::Line | FormatName::Age => pattern.map_or(Format::Line, Format::Pattern),
            FormatName::Pairs => Format::Pairs,
            FormatName::Json => Format::Json,
            FormatName::Prometheus => Format::Prometheus,
            FormatName::Table => Format::Table(self.table_format(table, pattern)?),
        })
    }

    fn table_format(&self, table: &schema::Source, pattern: Option<Pattern>) -> Checked<Table> {
        self.refuse_any(
            &[span_of(&table.unit), span_of(&table.scale)],
            "in a table, set this for one column, as in `fields.used = { unit = \"percent\" }`",
        )?;
        if let Some(pattern) = &pattern {
            self.refuse_any(
                &[span_of(&table.columns), span_of(&table.separator)],
                "leave this out: the pattern's named groups are the columns",
            )?;
            if pattern.keys().is_empty() {
                let message = "name a group for each column, as in '(?<name>\\S+) (?<state>\\w+)'";
                self.refuse_any(&[span_of(&table.pattern)], message)?;
            }
        }
        if get(&table.separator).is_some_and(|separator| separator.is_empty()) {
            self.refuse_any(&[span_of(&table.separator)], "a separator cannot be empty")?;
        }
        let mut columns = Vec::new();
        if let Some(names) = &table.columns {
            if !(1..=MAX_COLUMNS).contains(&names.0.len()) {
                return self.error(&names.span, format!("name 1 to {MAX_COLUMNS} columns"));
            }
            for name in &names.0 {
                columns.push(self.new_key(name, columns.iter(), &names.span)?);
            }
        }
        let needs_header = columns.is_empty() && pattern.is_none();
        if needs_header && get(&table.header) == Some(false) {
            let message = "a table with no heading needs `columns = [\"name\", …]`";
            self.refuse_any(&[span_of(&table.header)], message)?;
        }
        Ok(Table {
            columns,
            has_header: get(&table.header).unwrap_or(needs_header),
            separator: get(&table.separator),
            pattern,
        })
    }

    /// The name of a field or a column, which must differ from those `taken`.
    fn new_key<'k>(
        &self,
        name: &str,
        mut taken: impl Iterator<Item = &'k Arc<str>>,
        span: &Range<usize>,
    ) -> Checked<Arc<str>> {
        let key = key_from(&self.label(name, span)?);
        if key.is_empty() {
            return self.error(span, format!("the name `{name}` needs a letter or a digit"));
        }
        if taken.any(|other| *other == key) {
            return self.error(span, format!("the name `{key}` is used twice"));
        }
        Ok(key)
    }

    fn field(&self, name: &str, written: &At<SourceField>, parser: &Parser) -> Checked<FieldSpec> {
        let span = &written.span;
        if parser.format == Format::Line {
            let message =
                "to have fields, a source needs a `format`, such as \"pairs\", or a `pattern`";
            return self.error(span, message);
        }
        let mut field = FieldSpec {
            key: self.new_key(name, parser.fields.iter().map(|field| &field.key), span)?,
            from: name.into(),
            series: None,
            conversion: parser.conversion,
        };
        match &**written {
            SourceField::Name(from) => field.from.clone_from(from),
            SourceField::Table(table) => {
                if let Some(from) = get(&table.from) {
                    field.from = from;
                }
                if table.unit.is_some() || table.scale.is_some() {
                    field.conversion = Conversion {
                        kind: get(&table.unit),
                        scale: get(&table.scale),
                    };
                }
                self.refuse_scaled_text(field.conversion, span_of(&table.scale))?;
            }
        }
        if parser.format == Format::Prometheus {
            let series = field.from.parse();
            field.series = Some(series.or_else(|mistake| self.refuse(span, mistake))?);
        }
        if let Some(keys) = parser.own_keys()
            && !keys.contains(&key_from(&field.from))
        {
            let hint = did_you_mean(&field.from, &keys)
                .unwrap_or_else(|| "say which is meant with `from`".into());
            let message = format!("no column or group is named `{}`; {hint}", field.from);
            return self.error(span, message);
        }
        Ok(field)
    }

    fn refuse_scaled_text(
        &self,
        conversion: Conversion,
        scale: Option<&Range<usize>>,
    ) -> Checked<()> {
        match conversion.kind {
            Some(ValueKind::Text) => self.refuse_any(&[scale], "text cannot be scaled"),
            _ => Ok(()),
        }
    }
}
