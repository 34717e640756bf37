//! TBCP's data, which has a layout of its own for each kind of message.

use super::{Content, Kind, Session};
use crate::carrier::{Error, Reader, Writer};

const CNAME: u8 = 1;
const NAME: u8 = 2;
const PARTICIPANTS: u8 = 100;
const DURATION: u8 = 101;
const PRIORITY: u8 = 102;
const TIMESTAMP: u8 = 103;
/// In a Release, the mark of a sequence number that is not to be used.
const IGNORED: u16 = 0x8000;

pub(super) fn read(kind: Kind, mut reader: Reader<'_>) -> Result<Content<'_>, Error> {
    let mut content = Content::default();
    match kind {
        Kind::Request | Kind::Granted => read_items(reader, &mut content)?,
        Kind::Taken => {
            content.talker_ssrc = Some(reader.be(4, "talker's SSRC")?);
            read_items(reader, &mut content)?;
        }
        Kind::Deny => {
            content.cause = Some(reader.u8("reason")?.into());
            let phrase = reader.prefixed(1, "phrase")?.rest();
            content.phrase = Some(phrase).filter(|own| !own.is_empty());
        }
        Kind::Release => {
            let last = reader.u16("last sequence number")?;
            content.last_rtp = (reader.u16("flags")? & IGNORED == 0).then_some(last);
        }
        Kind::Revoke => {
            content.cause = Some(reader.u16("reason")?);
            content.retry_after = Some(reader.u16("retry time")?).filter(|own| *own != 0);
        }
        Kind::Ack => {
            let word = reader.u16("acknowledged subtype")?;
            content.acknowledged = Some((word >> 11) as u8);
            content.cause = Some(word & 0x7ff).filter(|own| *own != 0);
        }
        Kind::QueuePosition => {
            content.priority = Some(reader.u8("priority")?.into());
            content.queue_position = Some(reader.u16("queue position")?);
        }
        Kind::Connect => read_connect(reader, &mut content)?,
        _ => {}
    }
    Ok(content)
}

fn read_items<'a>(mut reader: Reader<'a>, content: &mut Content<'a>) -> Result<(), Error> {
    while !reader.is_empty() {
        let code = reader.u8("item code")?;
        if code == 0 {
            // Padding, which may also stand between a Taken's items.
            continue;
        }
        let mut value = reader.prefixed(1, "item")?;
        match code {
            CNAME => content.talker = Some(value.rest()),
            NAME => content.talker_name = Some(value.rest()),
            PARTICIPANTS => content.participants = Some(value.u16("participants")?),
            DURATION => content.duration = Some(value.u16("duration")?),
            PRIORITY => content.priority = Some(value.u16("priority")?),
            TIMESTAMP => {
                let (seconds, fraction) = (value.be(4, "time")?, value.be(4, "time")?);
                content.timestamp = Some(u64::from(seconds) << 32 | u64::from(fraction));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Its flags say which of five items follow, the first in the top bit.
fn read_connect<'a>(mut reader: Reader<'a>, content: &mut Content<'a>) -> Result<(), Error> {
    let flags = reader.u16("item flags")?;
    let (kind, indications) = (reader.u8("session type")?, reader.u8("indications")?);
    let mut items = [None; 5];
    for (index, item) in items.iter_mut().enumerate() {
        if flags & 0x8000 >> index != 0 {
            reader.u8("item code")?;
            *item = Some(reader.prefixed(1, "item")?.rest());
        }
    }
    let [talker, talker_name, uri, group_name, group] = items;
    let session = Some(Session { kind, indications, uri, group_name, group });
    *content = Content { talker, talker_name, session, ..*content };
    Ok(())
}

pub(super) fn write(
    kind: Kind,
    content: &Content<'_>,
    writer: &mut Writer<'_>,
) -> Result<(), Error> {
    let number = |value: Option<u16>| u32::from(value.unwrap_or_default());
    let number_item = |writer: &mut Writer<'_>, code: u8, value: Option<u16>| {
        write_item(writer, code, value.map(u16::to_be_bytes).as_ref().map(|own| &own[..]))
    };
    match kind {
        Kind::Request => {
            number_item(writer, PRIORITY, content.priority)?;
            let time = content.timestamp.map(u64::to_be_bytes);
            write_item(writer, TIMESTAMP, time.as_ref().map(|own| &own[..]))
        }
        Kind::Granted => {
            number_item(writer, DURATION, content.duration)?;
            number_item(writer, PARTICIPANTS, content.participants)
        }
        Kind::Taken => {
            writer.be(content.talker_ssrc.unwrap_or(u32::MAX), 4, "talker's SSRC")?;
            write_item(writer, CNAME, content.talker)?;
            write_item(writer, NAME, content.talker_name)?;
            writer.pad()?;
            number_item(writer, PARTICIPANTS, content.participants)
        }
        Kind::Deny => {
            writer.be(number(content.cause), 1, "reason")?;
            writer.prefixed_bytes(1, content.phrase.unwrap_or_default(), "phrase")
        }
        Kind::Release => {
            writer.be(number(content.last_rtp), 2, "last sequence number")?;
            writer.be(content.last_rtp.map_or(IGNORED, |_| 0).into(), 2, "flags")
        }
        Kind::Revoke => {
            writer.be(number(content.cause), 2, "reason")?;
            writer.be(number(content.retry_after), 2, "retry time")
        }
        Kind::Ack => {
            let subtype = writer.fit(content.acknowledged.unwrap_or_default(), 5, "subtype")?;
            let reason = writer.fit(number(content.cause), 11, "reason")?;
            writer.be(u32::from(subtype) << 11 | reason, 2, "acknowledged subtype")
        }
        Kind::QueuePosition => {
            writer.be(number(content.priority), 1, "priority")?;
            writer.be(number(content.queue_position), 2, "queue position")
        }
        Kind::Connect => write_connect(content, writer),
        _ => Ok(()),
    }
}

fn write_item(writer: &mut Writer<'_>, code: u8, value: Option<&[u8]>) -> Result<(), Error> {
    let Some(value) = value else { return Ok(()) };
    writer.u8(code, "item code")?;
    writer.prefixed_bytes(1, value, "item")
}

fn write_connect(content: &Content<'_>, writer: &mut Writer<'_>) -> Result<(), Error> {
    let Session { kind, indications, uri, group_name, group } = content.session.unwrap_or_default();
    let items = [
        (CNAME, content.talker),
        (NAME, content.talker_name),
        (CNAME, uri),
        (NAME, group_name),
        (CNAME, group),
    ];
    let flags = items.iter().fold(0, |flags, (_, item)| flags << 1 | u32::from(item.is_some()));
    writer.be(flags << 11, 2, "item flags")?;
    writer.put(&[kind, indications], "session type")?;
    items.into_iter().try_for_each(|(code, item)| write_item(writer, code, item))
}
