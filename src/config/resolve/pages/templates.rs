//! Compiles and checks the templates and conditions of any table.

use std::ops::Range;
use std::str::FromStr;

use crate::condition::Condition;
use crate::config::document::Diagnostic;
use crate::config::lint;
use crate::config::resolve::{Checked, Resolver};
use crate::config::values::{At, Value};
use crate::metrics::name::Metric;
use crate::protocol::screen::Size;
use crate::scope::Each;
use crate::screen::template::Template;
use crate::screen::widget::Definitions;
use crate::words::Mistake;

impl Resolver<'_> {
    /// `each` is what the template's page or alert is repeated for.
    pub(in crate::config::resolve) fn template_in(
        &mut self,
        each: Option<&Each>,
        text: &At<Value<String>>,
    ) -> Checked<Template> {
        let template = self.template(text)?;
        self.check_names_in(each, template.metrics(), &text.span)?;
        Ok(template)
    }

    /// `each` is what the condition's page or alert is repeated for.
    pub(in crate::config::resolve) fn condition_in(
        &mut self,
        each: Option<&Each>,
        text: &At<Value<String>>,
    ) -> Checked<Condition> {
        let condition = self.condition(text)?;
        self.check_names_in(each, condition.metrics(), &text.span)?;
        Ok(condition)
    }

    /// Leaves the metrics that depend on `each` to the caller.
    pub(in crate::config::resolve) fn template(
        &mut self,
        text: &At<Value<String>>,
    ) -> Checked<Template> {
        let template: Template = self.compile(text)?;
        self.check_names(template.metrics(), &text.span)?;
        let definitions = Definitions {
            theme: &self.theme,
            unit_of: &|metric| self.unit_of(metric),
        };
        template
            .check(&definitions)
            .map_err(|mistake| self.point_at(mistake, text))?;
        for condition in template.conditions() {
            self.review_condition(condition, &text.span)?;
        }
        Ok(template)
    }

    /// Leaves the metrics that depend on `each` to the caller.
    pub(in crate::config::resolve) fn condition(
        &mut self,
        text: &At<Value<String>>,
    ) -> Checked<Condition> {
        let condition: Condition = self.compile(text)?;
        self.check_names(condition.metrics(), &text.span)?;
        self.review_condition(&condition, &text.span)?;
        Ok(condition)
    }

    /// The size of the model that the config names.
    pub(in crate::config::resolve) fn model_size(&self) -> Option<Size> {
        self.target.model.map(|model| model.spec().size)
    }

    /// With no `size`, the line must fit every display.
    pub(in crate::config::resolve) fn warn_if_too_wide(
        &mut self,
        line: &Template,
        size: Option<Size>,
        span: &Range<usize>,
    ) {
        if let Some(warning) = lint::too_wide(line, size, &self.theme) {
            self.warn(span, warning);
        }
    }

    fn compile<T: FromStr<Err = Mistake>>(&self, text: &At<Value<String>>) -> Checked<T> {
        let mut mistake: Mistake = match text.0.parse() {
            Ok(compiled) => return Ok(compiled),
            Err(mistake) => mistake,
        };
        let is_unknown_metric = mistake
            .near
            .parse::<Metric>()
            .is_err_and(|error| error.to_string() == mistake.message);
        if is_unknown_metric && let Some(message) = self.suggest_source(&mistake.near) {
            mistake.message = message;
        }
        Err(self.point_at(mistake, text))
    }

    fn point_at(&self, mistake: Mistake, text: &At<Value<String>>) -> Diagnostic {
        self.document
            .near(text.span.clone(), &mistake.near, mistake.message)
    }
}
