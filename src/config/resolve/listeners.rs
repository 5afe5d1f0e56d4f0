//! `[lcdproc]`.

use std::net::SocketAddr;

use super::Resolver;
use crate::config::schema::File;
use crate::config::values::get;

impl Resolver<'_> {
    pub(super) fn lcdproc(&mut self, file: &File) -> Option<SocketAddr> {
        if let Some(listen) = file
            .lcdproc
            .listen
            .as_ref()
            .filter(|listen| !listen.0.ip().is_loopback())
        {
            self.warn(
                &listen.span,
                "LCDproc has no authentication: whoever can reach this address can write on the panel",
            );
        }
        get(&file.lcdproc.listen)
    }
}
