//! MCPTT's data: fields with an id and a length (TS 24.380, clauses 8.1.3 and 8.2.3).

use super::Content;
use crate::carrier::{Error, Reader, Writer};

const PRIORITY: u8 = 0;
const DURATION: u8 = 1;
const CAUSE: u8 = 2;
const QUEUE: u8 = 3;
const TALKER: u8 = 4;
const SEQUENCE: u8 = 8;
const MESSAGE_TYPE: u8 = 12;
const INDICATOR: u8 = 13;
const TALKER_SSRC: u8 = 14;
/// From this id on, the length has two octets.
const FIRST_LONG: u8 = 192;

pub(super) fn read(mut reader: Reader<'_>) -> Result<Content<'_>, Error> {
    let mut content = Content::default();
    while !reader.is_empty() {
        let id = reader.u8("field id")?;
        let value = reader.prefixed(if id < FIRST_LONG { 1 } else { 2 }, "field")?.rest();
        reader.skip_padding(reader.offset());
        let number = |high: &u8, low: &u8| Some(u16::from_be_bytes([*high, *low]));
        match (id, value) {
            (PRIORITY, [priority, _]) => content.priority = Some((*priority).into()),
            (DURATION, [high, low]) => content.duration = number(high, low),
            (CAUSE, [high, low, phrase @ ..]) => {
                content.cause = number(high, low);
                content.phrase = Some(phrase).filter(|own| !own.is_empty());
            }
            (QUEUE, [position, priority]) => {
                content.queue_position = Some((*position).into());
                content.priority = Some((*priority).into());
            }
            (TALKER, uri) => content.talker = Some(uri),
            (SEQUENCE, [high, low]) => content.sequence = number(high, low),
            (MESSAGE_TYPE, [subtype, _]) => content.acknowledged = Some(*subtype),
            (INDICATOR, [high, low]) => content.indicator = number(high, low),
            (TALKER_SSRC, [ssrc @ .., _, _]) => {
                content.talker_ssrc = ssrc.try_into().ok().map(u32::from_be_bytes);
            }
            _ => {}
        }
    }
    Ok(content)
}

pub(super) fn write(content: &Content<'_>, writer: &mut Writer<'_>) -> Result<(), Error> {
    let octet = |value: Option<u16>, name: &'static str| {
        value.map(|own| writer.fit(own, 8, name).map(|own| own as u8)).transpose()
    };
    let (priority, position) =
        (octet(content.priority, "priority")?, octet(content.queue_position, "queue position")?);
    let mut field = |id: u8, head: Option<&[u8]>, tail: &[u8]| {
        let Some(head) = head else { return Ok(()) };
        writer.u8(id, "field id")?;
        writer.prefixed(1, "field", |own| {
            own.put(head, "field").and_then(|()| own.put(tail, "field"))
        })?;
        writer.pad()
    };
    let [duration, cause, sequence, indicator] =
        [content.duration, content.cause, content.sequence, content.indicator]
            .map(|own| own.map(u16::to_be_bytes));
    match position {
        Some(position) => field(QUEUE, Some(&[position]), &[priority.unwrap_or_default()])?,
        None => field(PRIORITY, priority.as_ref().map(std::slice::from_ref), &[0])?,
    }
    field(DURATION, octets(&duration), &[])?;
    field(CAUSE, octets(&cause), content.phrase.unwrap_or_default())?;
    field(TALKER, content.talker, &[])?;
    field(SEQUENCE, octets(&sequence), &[])?;
    field(MESSAGE_TYPE, content.acknowledged.as_ref().map(std::slice::from_ref), &[0])?;
    field(INDICATOR, octets(&indicator), &[])?;
    field(TALKER_SSRC, octets(&content.talker_ssrc.map(u32::to_be_bytes)), &[0, 0])
}

fn octets<const N: usize>(value: &Option<[u8; N]>) -> Option<&[u8]> {
    value.as_ref().map(|own| &own[..])
}
