//! The pcapng format.

use std::time::Duration;

use super::buffer::Buffer;
use super::format::{ByteOrder, Entry, Fault};
use crate::Timestamp;
use crate::capture::{KeyLog, limits};

pub(in crate::capture) const SECTION: u32 = 0x0a0d_0d0a;
pub(in crate::capture) const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;
pub(in crate::capture) const INTERFACE: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
pub(in crate::capture) const ENHANCED_PACKET: u32 = 6;
const DECRYPTION_SECRETS: u32 = 10;
const TLS_KEY_LOG: u32 = 0x544c_534b;
/// Journal entries and custom blocks, to which Wireshark gives frame numbers.
const NUMBERED: [u32; 3] = [9, 0x0000_0bad, 0x4000_0bad];
/// The link type that such a block is given: one that no capture can have.
pub(in crate::capture) const NOT_A_PACKET: u16 = u16::MAX;

pub(in crate::capture) const APPLICATION_OPTION: u16 = 4;
/// The application that a section names when its frames were picked out of a trace.
pub(in crate::capture) const EXCERPT: &[u8] = b"sostrace excerpt";
pub(in crate::capture) const RESOLUTION_OPTION: u16 = 9;
const NAME_OPTION: u16 = 2;
/// How much of an interface's name is kept.
const LONGEST_NAME: usize = 64;
const OFFSET_OPTION: u16 = 14;

/// The type, and the length before and after the body.
const FRAMING: usize = 12;
const SHORT: Fault = Fault::Damaged("a block is too short for its type");

struct Interface {
    link_type: u16,
    snap_length: usize,
    ticks_per_second: u64,
    offset_seconds: i64,
    name: Option<String>,
}

impl Interface {
    fn read(order: ByteOrder, block: &[u8]) -> Result<Self, Fault> {
        let mut interface = Self {
            link_type: order.u16(block, 8).ok_or(SHORT)?,
            snap_length: order.u32(block, 12).ok_or(SHORT)? as usize,
            ticks_per_second: 1_000_000,
            offset_seconds: 0,
            name: None,
        };
        for option in options(order, block, 16) {
            match option {
                (RESOLUTION_OPTION, &[resolution, ..]) => {
                    let base: u64 = if resolution < 0x80 { 10 } else { 2 };
                    let ticks = base.checked_pow((resolution & 0x7f).into());
                    let absurd = Fault::Damaged("an interface has an impossible time resolution");
                    interface.ticks_per_second = ticks.ok_or(absurd)?;
                }
                (NAME_OPTION, name) => {
                    let name = String::from_utf8_lossy(&name[..name.len().min(LONGEST_NAME)]);
                    interface.name = Some(name.trim_end_matches('\0').into());
                }
                (OFFSET_OPTION, value) => {
                    interface.offset_seconds = order.i64(value, 0).unwrap_or(0)
                }
                _ => {}
            }
        }
        Ok(interface)
    }

    #[inline]
    fn time(&self, ticks: u64) -> Timestamp {
        let time = match self.ticks_per_second {
            1_000_000 => Duration::from_micros(ticks),
            1_000_000_000 => Duration::from_nanos(ticks),
            rate => {
                let nanoseconds = u128::from(ticks % rate) * 1_000_000_000 / u128::from(rate);
                Duration::new(ticks / rate, nanoseconds as u32)
            }
        };
        // Some five hundred years, so that adding a timer to a damaged time cannot overflow.
        let seconds = time.as_secs().saturating_add_signed(self.offset_seconds).min(1 << 34);
        Duration::new(seconds, time.subsec_nanos())
    }
}

pub(super) struct Pcapng {
    order: ByteOrder,
    interfaces: Vec<Interface>,
    is_excerpt: bool,
    /// The time of the last frame, for those that have none of their own.
    time: Timestamp,
    secrets: KeyLog,
    /// Whether it has more secrets than there is room for.
    pub has_surplus_secrets: bool,
}

impl Pcapng {
    /// A reader, if the file is a pcapng.
    pub fn start(buffer: &mut Buffer, secrets: &KeyLog) -> Option<Self> {
        ByteOrder::of(buffer.fill(4), &[SECTION])?;
        let (order, _) = ByteOrder::of(buffer.fill(FRAMING).get(8..)?, &[BYTE_ORDER_MAGIC])?;
        Some(Self {
            order,
            interfaces: Vec::new(),
            is_excerpt: false,
            time: Timestamp::ZERO,
            secrets: secrets.clone(),
            has_surplus_secrets: false,
        })
    }

    #[inline]
    pub fn interface_count(&self) -> usize {
        self.interfaces.len()
    }

    pub fn interface_name(&self, index: usize) -> Option<String> {
        self.interfaces.get(index)?.name.clone()
    }

    pub fn next(&mut self, buffer: &mut Buffer) -> Result<Option<Entry>, Fault> {
        while let Some((kind, size)) = self.block_head(buffer)? {
            match kind {
                ENHANCED_PACKET | OBSOLETE_PACKET | SIMPLE_PACKET => {
                    return self.packet(kind, self.block(buffer, size)?, size).map(Some);
                }
                SECTION => {
                    let mut options = options(self.order, self.block(buffer, size)?, 24);
                    self.is_excerpt = options.any(|option| option == (APPLICATION_OPTION, EXCERPT));
                    self.interfaces.clear();
                }
                INTERFACE if self.interfaces.len() == limits::INTERFACES => {
                    return Err(Fault::Interfaces);
                }
                INTERFACE if buffer.fill(size.min(limits::FRAME_SIZE)).len() >= 16 => {
                    self.interfaces.push(Interface::read(self.order, self.block(buffer, size)?)?);
                }
                DECRYPTION_SECRETS if size as u64 > limits::TEXT_FILE => {
                    self.has_surplus_secrets = true;
                }
                DECRYPTION_SECRETS => self.take_secrets(buffer, size),
                _ => {}
            }
            if !buffer.skip(size) {
                return Err(Fault::Ends("block"));
            }
            if NUMBERED.contains(&kind) {
                return Ok(Some(self.entry(NOT_A_PACKET, 0, 0..0, 0)));
            }
        }
        Ok(None)
    }

    fn take_secrets(&mut self, buffer: &mut Buffer, size: usize) {
        // The buffer grows only as far as the file bears the block's length out.
        let mut wanted = size.min(limits::FRAME_SIZE);
        while buffer.fill(wanted).len() >= wanted && wanted < size {
            wanted = size.min(2 * wanted);
        }
        let block = &buffer.held()[..size.min(buffer.held().len())];
        if let Some([_, _, TLS_KEY_LOG, length]) = self.order.words(block) {
            let text = &block[16..];
            self.has_surplus_secrets |= !self.secrets.add(&text[..text.len().min(length as usize)]);
        }
    }

    /// The type and size of the next block.
    fn block_head(&mut self, buffer: &mut Buffer) -> Result<Option<(u32, usize)>, Fault> {
        let head = buffer.fill(FRAMING);
        if head.len() < FRAMING {
            return if head.is_empty() { Ok(None) } else { Err(Fault::Ends("block's header")) };
        }
        if self.order.u32(head, 0) == Some(SECTION) {
            let unmarked = Fault::Damaged("a section has no byte-order mark");
            self.order = ByteOrder::of(&head[8..], &[BYTE_ORDER_MAGIC]).ok_or(unmarked)?.0;
        }
        let [kind, size] = self.order.words(head).ok_or(SHORT)?;
        if (size as usize) < FRAMING {
            return Err(SHORT);
        }
        Ok(Some((kind, (size as usize).saturating_add(3) & !3)))
    }

    /// The block without its closing length, or as much of it as the file has.
    fn block<'a>(&self, buffer: &'a mut Buffer, size: usize) -> Result<&'a [u8], Fault> {
        if size > limits::FRAME_SIZE {
            return Err(Fault::FrameSize(size));
        }
        let block = buffer.fill(size);
        match self.order.u32(block, size - 4) {
            Some(closing) if (closing as usize).abs_diff(size) > 3 => {
                Err(Fault::Damaged("the two lengths of a block differ"))
            }
            _ => Ok(&block[..block.len().min(size - 4)]),
        }
    }

    fn packet(&mut self, kind: u32, block: &[u8], size: usize) -> Result<Entry, Fault> {
        let short = if block.len() < size - 4 { Fault::Ends("frame's header") } else { SHORT };
        let undeclared = Fault::Damaged("a frame names an interface that was not declared");
        if kind == SIMPLE_PACKET {
            let length = self.order.u32(block, 8).ok_or(short)? as usize;
            let interface = self.interfaces.first().ok_or(undeclared)?;
            let snap_length = Some(interface.snap_length).filter(|&length| length > 0);
            let captured = length.min(size - 16).min(snap_length.unwrap_or(length));
            return Ok(self.entry(interface.link_type, length, 12..12 + captured, size));
        }
        let [_, _, mut index, high, low, captured, length] =
            self.order.words(block).ok_or(short)?;
        if kind == OBSOLETE_PACKET {
            index = self.order.u16(block, 8).ok_or(short)?.into();
        }
        if captured as usize > size - 32 {
            return Err(Fault::Damaged("a frame is longer than its block"));
        }
        let interface = self.interfaces.get(index as usize).ok_or(undeclared)?;
        self.time = interface.time(u64::from(high) << 32 | u64::from(low));
        let data = 28..28 + captured as usize;
        let entry = self.entry(interface.link_type, length.max(captured) as usize, data, size);
        Ok(Entry { interface: index, ..entry })
    }

    fn entry(
        &self,
        link_type: u16,
        length: usize,
        data: std::ops::Range<usize>,
        size: usize,
    ) -> Entry {
        Entry {
            time: self.time,
            interface: 0,
            link_type,
            length,
            data,
            size,
            in_excerpt: self.is_excerpt,
        }
    }
}

/// The codes and values of the options that start at `at`.
fn options(order: ByteOrder, block: &[u8], mut at: usize) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let code = order.u16(block, at).filter(|&code| code != 0)?;
        let length = usize::from(order.u16(block, at + 2)?);
        let value = block.get(at + 4..at + 4 + length)?;
        at += 4 + length.next_multiple_of(4);
        Some((code, value))
    })
}
