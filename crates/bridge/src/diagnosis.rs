//! What the log says about a line's condition.

use baton_line::{Condition, VERSION};

use crate::config::LineConfig;

pub(crate) fn log(condition: Condition, config: &LineConfig) {
    let (device, baud) = (&config.name, config.timing.baud);
    let trouble = match condition {
        Condition::Starting => return,
        Condition::Working => return tracing::info!("{device}: the other end answers"),
        Condition::Silence if config.timing.half_duplex => {
            "silence: no byte comes in; start the other end with the same --half-duplex and \
             --turnaround, and check the cable or the radios"
                .into()
        }
        Condition::Silence => {
            "silence: no byte comes in; start the other end, and check the cable or the radios"
                .into()
        }
        Condition::Junk => format!(
            "junk: bytes come in, but no cell; check that the other end also runs at {baud} baud, \
             and that no console or other program is on its port"
        ),
        Condition::Echo => "echo: only this end's own bytes come back; start the other end, and \
                            look for a loopback or a console that echoes"
            .into(),
        Condition::OtherKey if config.parties.is_some() => {
            "the other end has another key, or is another party; check which cable is in which \
             port, and give both ends the same key file, [[line]] table and release"
                .into()
        }
        Condition::OtherKey => {
            "the other end has another key; give both ends the same key file".into()
        }
        Condition::OtherVersion(version) => format!(
            "the other end speaks another version of the line's format, {version} against \
             {VERSION} here; install the same release at both ends, the far one first"
        ),
    };
    tracing::warn!("{device}: {trouble}");
}

pub(crate) fn log_blocked(device: &str) {
    tracing::warn!(
        "{device}: blocked: it takes no bytes; check the CTS wire under --rts-cts, or the program \
         that should read them, and give --pace if it is slower than its baud rate"
    );
}

pub(crate) fn log_restored(device: &str) {
    tracing::warn!(
        "{device}: another program has changed its modes, which are now set again; stop the \
         programs that use it, such as a console or ModemManager"
    );
}

pub(crate) fn log_altered(device: &str, bytes: &[u8]) {
    let name = |&byte: &u8| match byte {
        b'\n' => "0x0a (LF)".into(),
        b'\r' => "0x0d (CR)".into(),
        0x11 => "0x11 (XON)".into(),
        0x13 => "0x13 (XOFF)".into(),
        _ => format!("{byte:#04x}"),
    };
    let names: Vec<_> = bytes.iter().map(name).collect();
    tracing::warn!(
        "{device}: the line seems to eat or change the bytes {}, which slows it; put each serial \
         server and terminal on the way in raw mode, with no XON/XOFF and no telnet",
        names.join(", ")
    );
}
