//! Feeds a line from its device, and opens that again whenever it is lost.

mod stream;

use std::collections::{BTreeMap, VecDeque};
use std::io::{self, ErrorKind};
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Waker;
use std::time::Duration;

use baton_line::{Flow, Line, LineEvent, OpenError, StreamId};
use tokio::io::{AsyncReadExt, AsyncWriteExt, split};
use tokio::sync::Notify;
use tokio::task::yield_now;
use tokio::time::{Instant, sleep, sleep_until};

pub use self::stream::Stream;
use crate::config::LineConfig;
use crate::device::{Device, DeviceError, OpenDevice, Serial};
use crate::diagnosis;
use crate::status::{Health, LineStatus};

const REOPEN_EVERY: Duration = Duration::from_millis(500);
/// A device counts as back only after this long, since a busy serial server answers and hangs up.
const STEADY_AFTER: Duration = Duration::from_secs(1);
/// Bytes are written no faster than the line takes them, so a write that waits this long is stuck.
const BLOCKED_AFTER: Duration = Duration::from_secs(10);
/// While bytes move, a serial port's modes are checked this often. Waiting for a verdict would not
/// do, since a mode that eats one value lets most short cells through.
const CHECK_EVERY: Duration = Duration::from_secs(1);
const READ_BYTES: usize = 4096;

/// A handle on one end of a line. It and its streams work on any thread.
#[derive(Clone)]
pub struct Driver(Arc<Inner>);

struct Inner {
    config: LineConfig,
    start: Instant,
    state: Mutex<Driven>,
    /// A stream has given the line something to do.
    work: Notify,
    /// The line has had events, which may let a stream be opened or accepted.
    news: Notify,
}

struct Driven {
    line: Line,
    /// Who waits on each open stream.
    waiting: BTreeMap<StreamId, Vec<Waker>>,
    /// The line bounds these, since they count among its open streams.
    incoming: VecDeque<(String, StreamId)>,
    plugged: bool,
    /// The device takes no bytes.
    blocked: bool,
}

impl Driver {
    /// Opens the device, which needs a runtime. A serial server may come up later, but any other
    /// device must open now. The future drives the line, and ends only with a [`Device::Once`].
    pub fn new(
        mut device: Device,
        config: LineConfig,
    ) -> Result<(Self, impl Future<Output = ()> + Send), DeviceError> {
        let port = device.open_now(&config).transpose()?;
        let mut line = Line::new(config.timing, Some(&config.secret()), rand::random());
        line.allow_streams(config.streams);
        let driver = Self(Arc::new(Inner {
            config,
            start: Instant::now(),
            state: Mutex::new(Driven {
                line,
                waiting: BTreeMap::new(),
                incoming: VecDeque::new(),
                plugged: port.is_some(),
                blocked: false,
            }),
            work: Notify::new(),
            news: Notify::new(),
        }));
        Ok((driver.clone(), driver.run(device, port)))
    }

    /// Opens a stream to a service of the other end, once there is room for one. It
    /// waits for no answer: a refusal comes as the stream's reset.
    pub async fn open(&self, service: &str) -> io::Result<Stream> {
        self.open_or_tell(service, || {}).await
    }

    /// The same, and calls `crowded` whenever it finds no room.
    pub(crate) async fn open_or_tell(
        &self,
        service: &str,
        crowded: impl Fn(),
    ) -> io::Result<Stream> {
        let opened = self.when(|state| match state.line.open(service) {
            Err(OpenError::Busy) => {
                crowded();
                None
            }
            opened => Some(opened.ok()),
        });
        let id = opened.await.ok_or(ErrorKind::InvalidInput)?;
        self.wake();
        Ok(Stream::new(self.clone(), id))
    }

    /// Keeps a few streams free for `service`, so that the callers of others cannot lock it out.
    pub(crate) fn reserve(&self, service: &str) {
        self.state().line.reserve(service);
    }

    /// The next stream that the other end has opened, with the name of the service that it wants.
    pub async fn accept(&self) -> (String, Stream) {
        let (service, id) = self.when(|state| state.incoming.pop_front()).await;
        (service, Stream::new(self.clone(), id))
    }

    /// How much the other end has yet to acknowledge; 0 once it has everything.
    pub fn backlog(&self) -> usize {
        self.state().line.backlog()
    }

    /// Whether some of that waits for the line, and not for a reader.
    pub fn is_busy(&self) -> bool {
        self.state().line.is_busy()
    }

    /// See [`Line::watch`].
    pub fn watch(
        &self,
        now: Duration,
        bounds: RangeInclusive<Duration>,
    ) -> impl Iterator<Item = Flow> + use<> {
        self.state().line.watch(now, bounds)
    }

    /// How the line stands now.
    pub fn status(&self) -> LineStatus {
        let state = self.state();
        LineStatus {
            device: self.0.config.name.clone(),
            condition: match state.plugged {
                true if state.blocked => Health::Blocked,
                true => Health::Open(state.line.condition()),
                false => Health::Unplugged,
            },
            seconds: self.0.start.elapsed().as_secs_f64(),
            streams: state.waiting.len(),
            statistics: state.line.statistics(),
        }
    }

    fn state(&self) -> MutexGuard<'_, Driven> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Has the driver look for something to send.
    fn wake(&self) {
        self.0.work.notify_one();
    }

    async fn when<T>(&self, mut ready: impl FnMut(&mut Driven) -> Option<T>) -> T {
        loop {
            let news = self.0.news.notified();
            if let Some(found) = ready(&mut self.state()) {
                return found;
            }
            news.await;
        }
    }

    async fn run(self, mut device: Device, mut port: Option<OpenDevice>) {
        let config = &self.0.config;
        // What the log has said since the device was last steady. It says each thing once.
        let mut told = Vec::new();
        loop {
            let opened = match port.take() {
                Some(port) => Some(Ok(port)),
                None => device.open(config).await,
            };
            let trouble = match opened {
                Some(Ok(port)) => {
                    self.state().plugged = true;
                    let error = self.carry(port, &mut told).await;
                    self.state().plugged = false;
                    format!("lost {}: {error}", config.name)
                }
                Some(Err(error)) => error.to_string(),
                None => return,
            };
            if matches!(device, Device::Once(_)) {
                return;
            }
            if !told.contains(&trouble) {
                tracing::warn!("{trouble}. Streams wait, and it is tried again until it is back");
                told.push(trouble);
            }
            sleep(REOPEN_EVERY).await;
        }
    }

    /// Moves bytes until the device fails.
    async fn carry(&self, mut port: OpenDevice, told: &mut Vec<String>) -> io::Error {
        let (mut reader, mut writer) = split(&mut port.bytes);
        let (mut input, mut output) = (vec![0; READ_BYTES], Vec::new());
        let (start, opened) = (self.0.start, Instant::now());
        // When the device last took bytes, or was offered new ones.
        let mut moved = opened;
        let mut check_at = None;
        loop {
            let mut deadline = None;
            if output.is_empty() {
                (moved, self.state().blocked) = (Instant::now(), false);
                let line = &mut self.state().line;
                line.transmit(start.elapsed(), &mut output);
                deadline = line.deadline().filter(|_| output.is_empty());
            }
            self.dispatch();
            let may_block = !output.is_empty() && !self.state().blocked;
            let due = start + deadline.unwrap_or_default();
            tokio::select! {
                read = reader.read(&mut input) => match read {
                    Ok(0) => return io::Error::other("it hung up"),
                    Ok(count) => {
                        check_at.get_or_insert(Instant::now() + CHECK_EVERY);
                        self.state().line.receive(start.elapsed(), &input[..count]);
                        if self.dispatch() {
                            // What the streams answer at once can ride with the acknowledgement.
                            yield_now().await;
                        }
                    }
                    Err(error) => return error,
                },
                written = writer.write(&output), if !output.is_empty() => match written {
                    Ok(0) => return ErrorKind::WriteZero.into(),
                    Ok(count) => {
                        output.drain(..count);
                        moved = Instant::now();
                        check_at.get_or_insert(moved + CHECK_EVERY);
                    }
                    Err(error) => return error,
                },
                () = sleep_until(due), if deadline.is_some() => {}
                () = sleep_until(moved + BLOCKED_AFTER), if may_block => {
                    self.state().blocked = true;
                    diagnosis::log_blocked(&self.0.config.name);
                }
                () = sleep_until(check_at.unwrap_or(start)), if check_at.is_some() => {
                    check_at = None;
                    match port.serial.as_mut().map(Serial::restore) {
                        Some(Ok(true)) => diagnosis::log_restored(&self.0.config.name),
                        Some(Err(error)) => return error,
                        _ => {}
                    }
                }
                () = self.0.work.notified() => {}
                () = sleep_until(opened + STEADY_AFTER), if !told.is_empty() => {
                    tracing::info!("{} is back", self.0.config.name);
                    told.clear();
                }
            }
        }
    }

    /// Passes on the line's events, and says whether there were any.
    fn dispatch(&self) -> bool {
        let (device, mut any) = (&self.0.config.name, false);
        loop {
            let mut state = self.state();
            let Some(event) = state.line.event() else {
                return any;
            };
            any = true;
            match event {
                LineEvent::Readable(id) | LineEvent::Writable(id) => {
                    let wakers = state.waiting.get_mut(&id).into_iter();
                    wakers.flat_map(|it| it.drain(..)).for_each(Waker::wake);
                }
                LineEvent::Opened { stream, service } => {
                    state.incoming.push_back((service, stream));
                    self.0.news.notify_waiters();
                }
                LineEvent::Room => self.0.news.notify_waiters(),
                LineEvent::Restarted => {
                    tracing::warn!("{device}: the other end has restarted; its streams are reset");
                }
                LineEvent::Violation(rule) => tracing::warn!(
                    "{device}: the other end has broken the line's format, by which {rule}; its \
                     streams are reset. Install the same release at both ends, or report this"
                ),
                LineEvent::Altered(bytes) => diagnosis::log_altered(device, &bytes),
                LineEvent::Condition(condition) => {
                    diagnosis::log(condition, &self.0.config);
                }
            }
        }
    }
}
