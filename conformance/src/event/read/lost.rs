//! LoST, by which a proxy finds the PSAP for a location.

use sostrace_codec::lost::Message;

use super::Reader;
use crate::event::*;
use crate::vocabulary::Interface;

/// How many URIs of an answer are read.
const MOST_URIS: usize = 16;

pub fn read(reader: &mut Reader<'_>) {
    let (exchange, status) = (reader.http_exchange(), reader.http_status());
    let mut clues = Clues { standing: Standing::InCall, ..Clues::default() };
    let is_plain = status.is_some_and(|status| status >= 300);
    let message =
        if is_plain { None } else { reader.decoded(Message::parse(reader.message.bytes)) };
    let mut answer = Answer { error: Some(Refusal::Other), ..Answer::default() };
    let name = match message {
        Some(Message::Request(request)) => {
            reader.note_faults(&request.faults);
            let mut asked = Box::<Whereabouts>::default();
            asked.add(&request.locations);
            clues.exchange = Some(Pairing::Asks(exchange));
            return reader.emit(Interface::Lost, "findService", Fact::MappingQuery(asked), clues);
        }
        Some(Message::Response(response)) => {
            reader.note_faults(&response.faults);
            let uris = response.mappings.iter().flat_map(|mapping| &mapping.uris);
            let targets = uris.filter_map(|uri| Target::parse(uri)).take(MOST_URIS).collect();
            (answer.error, answer.detail) = (None, Some(Box::new(AnswerDetail::Mapping(targets))));
            "findServiceResponse"
        }
        Some(Message::Redirect(_)) => "LoST redirect",
        None if status.is_none() => return,
        _ => "LoST error",
    };
    clues.exchange = Some(Pairing::Answers(exchange));
    reader.emit(Interface::Lost, name, Fact::Answer(Box::new(answer)), clues);
}
