//! The classic pcap format.

use std::time::Duration;

use super::buffer::Buffer;
use super::format::{ByteOrder, Entry, Fault};
use crate::capture::limits;

const MICROSECONDS: u32 = 0xa1b2_c3d4;
const NANOSECONDS: u32 = 0xa1b2_3c4d;
/// Some routers' tcpdump adds eight octets to each frame's header.
const MODIFIED: u32 = 0xa1b2_cd34;
const FILE_HEADER: usize = 24;

pub(super) struct Pcap {
    order: ByteOrder,
    nanoseconds_per_tick: u64,
    frame_header: usize,
    link_type: u16,
}

impl Pcap {
    /// Reads the file's header, if the file is a pcap.
    pub fn start(buffer: &mut Buffer) -> Option<Result<Self, Fault>> {
        let (order, magic) = ByteOrder::of(buffer.fill(4), &[MICROSECONDS, NANOSECONDS, MODIFIED])?;
        let Some([.., link]) = order.words::<6>(buffer.fill(FILE_HEADER)) else {
            return Some(Err(Fault::Ends("pcap header")));
        };
        buffer.consume(FILE_HEADER);
        Some(Ok(Self {
            order,
            nanoseconds_per_tick: if magic == NANOSECONDS { 1 } else { 1000 },
            frame_header: if magic == MODIFIED { 24 } else { 16 },
            // The high bits tell of a frame check sequence, which the IP length cuts off anyway.
            link_type: link as u16,
        }))
    }

    #[inline]
    pub fn next(&self, buffer: &mut Buffer) -> Result<Option<Entry>, Fault> {
        let head = buffer.fill(self.frame_header);
        let Some(words @ [seconds, ticks, captured, length]) = self.order.words(head) else {
            return if head.is_empty() { Ok(None) } else { Err(Fault::Ends("frame's header")) };
        };
        let captured = captured as usize;
        if captured > limits::FRAME_SIZE {
            return Err(Fault::FrameSize(captured));
        }
        if words == [0; 4] {
            return Err(Fault::Damaged("it has zeros where a frame should start"));
        }
        let size = self.frame_header + captured;
        buffer.fill(size);
        Ok(Some(Entry {
            time: Duration::from_secs(seconds.into())
                + Duration::from_nanos(u64::from(ticks) * self.nanoseconds_per_tick),
            interface: 0,
            link_type: self.link_type,
            length: captured.max(length as usize),
            data: self.frame_header..size,
            size,
            in_excerpt: false,
        }))
    }
}
