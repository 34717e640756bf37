use std::io::{self, ErrorKind, Read};

pub(super) type Stream = Box<dyn Read + Send>;

/// An input that waits for its turn costs no more than this.
const FIRST_SIZE: usize = 4 << 10;
/// Reads of this size stay in the processor's cache.
const LARGEST_READ: usize = 128 << 10;

/// A window on a stream, which reads only when it lacks what is asked for.
pub(super) struct Buffer {
    stream: Stream,
    bytes: Vec<u8>,
    start: usize,
    end: usize,
    ended: bool,
    /// Why the stream ended, if not by itself.
    pub error: Option<io::Error>,
}

impl Buffer {
    pub fn new(stream: Stream) -> Self {
        Self { stream, bytes: vec![0; FIRST_SIZE], start: 0, end: 0, ended: false, error: None }
    }

    /// What has been read and not consumed.
    #[inline]
    pub fn held(&self) -> &[u8] {
        &self.bytes[self.start..self.end]
    }

    /// At least `count` octets, or all that the stream has left.
    #[inline]
    pub fn fill(&mut self, count: usize) -> &[u8] {
        if self.end - self.start < count {
            self.read(count);
        }
        self.held()
    }

    #[inline]
    pub fn consume(&mut self, count: usize) {
        self.start = self.end.min(self.start + count);
    }

    /// Consumes `count` octets without holding them all, and tells whether there were so many.
    pub fn skip(&mut self, mut count: usize) -> bool {
        while count > 0 && !self.fill(1).is_empty() {
            let step = count.min(self.held().len());
            self.consume(step);
            count -= step;
        }
        count == 0
    }

    #[cold]
    fn read(&mut self, count: usize) {
        let was_full = self.end == self.bytes.len();
        self.bytes.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        let wanted = if was_full { LARGEST_READ.min(self.bytes.len() * 2) } else { 0 };
        self.bytes.resize(self.bytes.len().max(wanted).max(count), 0);
        while self.end < count && !self.ended {
            match self.stream.read(&mut self.bytes[self.end..]) {
                Ok(0) => self.ended = true,
                Ok(read) => self.end += read,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => (self.ended, self.error) = (true, Some(error)),
            }
        }
    }
}
