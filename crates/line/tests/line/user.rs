//! The programs at the two ends. They act only on events, and check every byte that they read.

use std::collections::{BTreeMap, BTreeSet};

use baton_line::{Condition, Line, LineEvent, OpenError, Reset, StreamId};

/// One stream. Its service is its index.
#[derive(Default)]
pub(crate) struct Flow {
    pub(crate) opener: usize,
    pub(crate) opened: bool,
    /// By end.
    pub(crate) sides: [Side; 2],
}

#[derive(Default)]
pub(crate) struct Side {
    /// What it sends.
    pub(crate) data: Vec<u8>,
    /// It does not finish, since more data may be added.
    pub(crate) lingers: bool,
    /// It reads nothing.
    pub(crate) stopped: bool,
    /// It resets the stream once it has read so many bytes.
    pub(crate) resets: Option<(usize, Reset)>,
    /// It hangs up once it has written all, and does not finish.
    pub(crate) hangs_up: bool,
    pub(crate) read: usize,
    pub(crate) saw_end: bool,
    pub(crate) outcome: Option<Result<(), Reset>>,
    pub(crate) accepted: bool,
    pub(crate) written: usize,
}

#[derive(Default)]
pub(crate) struct User {
    pub(crate) flows: BTreeMap<StreamId, usize>,
    pub(crate) conditions: Vec<Condition>,
    pub(crate) restarts: usize,
    pub(crate) altered: Vec<u8>,
    /// The test has changed a flow, so all are looked at.
    pub(crate) nudged: bool,
    /// It has called the line, which must therefore transmit again.
    pub(crate) acted: bool,
}

impl User {
    pub(crate) fn serve(&mut self, end: usize, line: &mut Line, flows: &mut [Flow]) {
        let (mut ready, mut room) = (BTreeSet::new(), std::mem::take(&mut self.nudged));
        ready.extend(self.flows.keys().filter(|_| room));
        while let Some(event) = line.event() {
            match event {
                LineEvent::Condition(condition) => self.conditions.push(condition),
                LineEvent::Restarted => self.restarts += 1,
                LineEvent::Violation(rule) => panic!("an honest end broke a rule: {rule}"),
                LineEvent::Altered(bytes) => self.altered = bytes,
                LineEvent::Opened { stream, service } => {
                    let index: usize = service.parse().unwrap();
                    assert_ne!(flows[index].opener, end, "a stream was reflected");
                    let accepted = &mut flows[index].sides[end].accepted;
                    assert!(!std::mem::replace(accepted, true), "a stream came twice");
                    self.flows.insert(stream, index);
                    ready.insert(stream);
                }
                LineEvent::Readable(stream) | LineEvent::Writable(stream) => ready.extend([stream]),
                LineEvent::Room => room = true,
            }
        }
        for (index, flow) in flows.iter_mut().enumerate().take_while(|_| room) {
            if flow.opener == end && !flow.opened {
                let stream = match line.open(&index.to_string()) {
                    Err(OpenError::Busy) => break,
                    other => other.unwrap(),
                };
                flow.opened = true;
                self.flows.insert(stream, index);
                ready.insert(stream);
            }
        }
        self.acted |= !ready.is_empty();
        for stream in ready {
            let flow = &mut flows[self.flows[&stream]];
            if let Some(outcome) = flow.serve(end, line, stream).transpose() {
                flow.sides[end].outcome = Some(outcome);
                self.flows.remove(&stream);
                line.close(stream);
            }
        }
    }
}

impl Flow {
    /// Gives something once both directions have ended.
    fn serve(&mut self, end: usize, line: &mut Line, id: StreamId) -> Result<Option<()>, Reset> {
        let [own, far] = self.sides.get_disjoint_mut([end, 1 - end]).unwrap();
        let written = line.write(id, &own.data[own.written..]);
        own.written += written.unwrap_or(0);
        if own.hangs_up && own.written == own.data.len() {
            line.hang_up(id);
            return Err(Reset::Aborted);
        }
        let finished = own.written == own.data.len() && !own.lingers;
        if finished {
            line.finish(id);
        }
        while !own.stopped && !own.saw_end {
            if let Some((_, why)) = own.resets.filter(|it| own.read >= it.0) {
                line.reset(id, why);
                return Err(why);
            }
            match line.peek(id)? {
                Some([]) => break,
                Some(bytes) => {
                    let sent = &far.data[own.read..far.written];
                    assert!(sent.starts_with(bytes), "a wrong delivery");
                    own.read += bytes.len();
                    line.consume(id, bytes.len());
                }
                None => {
                    let is_finished = !far.lingers && !far.hangs_up;
                    assert!(own.read == far.data.len() && is_finished, "an early end");
                    own.saw_end = true;
                }
            }
        }
        if own.saw_end {
            written?;
        }
        Ok((finished && own.saw_end).then_some(()))
    }
}
