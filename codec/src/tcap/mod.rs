//! ITU Transaction Capabilities (Q.773), in BER. Start at [`TcMessage`].
//!
//! Parameters and the dialogue portion stay encoded until they are asked for, so a message decodes
//! even where they are broken or belong to another application.

mod component;
mod dialogue;
mod generated;
mod reply;

pub use generated::*;

use crate::asn1::schema::{Encoding, Protocol, Table};
use crate::asn1::{Error, List, ObjectIdentifier, Octets, Scratch};
use crate::map;

static PROTOCOL: Protocol = Protocol {
    encoding: Encoding::Ber,
    tables: &[
        (Table::Arguments, map::ARGUMENTS),
        (Table::Results, map::RESULTS),
        (Table::Errors, map::ERRORS),
        (Table::Dialogues, dialogue::SYNTAXES),
    ],
};

impl<'a> TcMessage<'a> {
    /// A Begin that proposes an application context. Its dialogue PDU is encoded into `scratch`.
    pub fn begin(
        otid: &'a [u8],
        context: ObjectIdentifier<'_>,
        components: &'a [Component<'a>],
        scratch: &mut Scratch<'a>,
    ) -> Result<Self, Error> {
        let dialogue_portion =
            Some(External::new_dialogue(&DialoguePdu::request(context), scratch)?);
        Ok(Self::Begin(Begin {
            otid: otid.into(),
            dialogue_portion,
            components: portion(components),
        }))
    }

    /// An End that accepts an application context. Its dialogue PDU is encoded into `scratch`.
    pub fn end(
        dtid: &'a [u8],
        context: ObjectIdentifier<'_>,
        components: &'a [Component<'a>],
        scratch: &mut Scratch<'a>,
    ) -> Result<Self, Error> {
        let dialogue_portion =
            Some(External::new_dialogue(&DialoguePdu::accept(context), scratch)?);
        Ok(Self::End(End { dtid: dtid.into(), dialogue_portion, components: portion(components) }))
    }

    /// The same with other components. An Abort has none, and stays as it is.
    #[must_use]
    pub fn with_components(mut self, new: &'a [Component<'a>]) -> Self {
        match &mut self {
            Self::Unidirectional(message) => message.components = new.into(),
            Self::Begin(Begin { components, .. })
            | Self::Continue(Continue { components, .. })
            | Self::End(End { components, .. }) => *components = portion(new),
            Self::Abort(_) => {}
        }
        self
    }

    /// The originating transaction id of a Begin or a Continue.
    pub fn otid(&self) -> Option<Octets<'a>> {
        match self {
            Self::Begin(Begin { otid, .. }) | Self::Continue(Continue { otid, .. }) => Some(*otid),
            _ => None,
        }
    }

    /// The destination transaction id of a Continue, an End or an Abort.
    pub fn dtid(&self) -> Option<Octets<'a>> {
        match self {
            Self::Continue(Continue { dtid, .. })
            | Self::End(End { dtid, .. })
            | Self::Abort(Abort { dtid, .. }) => Some(*dtid),
            _ => None,
        }
    }

    /// Its components, of which there may be none.
    pub fn components(&self) -> List<'a, Component<'a>> {
        match self {
            Self::Unidirectional(message) => message.components,
            Self::Begin(Begin { components, .. })
            | Self::Continue(Continue { components, .. })
            | Self::End(End { components, .. }) => components.unwrap_or_default(),
            Self::Abort(_) => List::default(),
        }
    }

    /// Its dialogue portion, which in an Abort is the user's abort cause.
    pub fn dialogue_portion(&self) -> Option<&External<'a>> {
        match self {
            Self::Unidirectional(Unidirectional { dialogue_portion, .. })
            | Self::Begin(Begin { dialogue_portion, .. })
            | Self::Continue(Continue { dialogue_portion, .. })
            | Self::End(End { dialogue_portion, .. }) => dialogue_portion.as_ref(),
            Self::Abort(Abort { reason: Some(AbortReason::UAbortCause(cause)), .. }) => Some(cause),
            Self::Abort(_) => None,
        }
    }

    /// The application context that its dialogue portion names, if that can be read.
    pub fn application_context(&self) -> Option<ObjectIdentifier<'a>> {
        match self.dialogue_portion()?.dialogue().ok()?? {
            DialoguePdu::DialogueRequest(request) => Some(request.application_context_name),
            DialoguePdu::DialogueResponse(response) => Some(response.application_context_name),
            DialoguePdu::DialogueAbort(_) => None,
        }
    }
}

fn portion<'a>(components: &'a [Component<'a>]) -> Option<List<'a, Component<'a>>> {
    (!components.is_empty()).then_some(components.into())
}
