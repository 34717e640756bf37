//! Replies that take their transaction id and their context from the message that they answer.

use super::*;
use crate::asn1::{Codec, Encoded};

impl TcMessage<'_> {
    /// The End that answers this Begin or Continue. It accepts the context that a Begin proposes.
    pub fn reply(
        &self,
        components: &[Component<'_>],
    ) -> Result<Encoded<TcMessage<'static>>, Error> {
        self.reply_as(None, components)
    }

    /// As [`reply`](Self::reply), but a Continue, which keeps the dialogue open under our `otid`.
    pub fn reply_continuing(
        &self,
        otid: &[u8],
        components: &[Component<'_>],
    ) -> Result<Encoded<TcMessage<'static>>, Error> {
        self.reply_as(Some(otid), components)
    }

    fn reply_as(
        &self,
        otid: Option<&[u8]>,
        components: &[Component<'_>],
    ) -> Result<Encoded<TcMessage<'static>>, Error> {
        let dtid = self.otid().ok_or_else(|| {
            let found = "a message that expects no answer".into();
            Error::refused(Self::asn1_type(), "otid", "a Begin or a Continue", found)
        })?;
        let proposed = self.application_context().filter(|_| matches!(self, Self::Begin(_)));
        let accept = proposed.map(|context| DialoguePdu::accept(context).to_vec()).transpose()?;
        let (dialogue_portion, components) =
            (accept.as_deref().map(External::structured), portion(components));
        Encoded::new(&match otid.map(Octets::new) {
            Some(otid) => {
                TcMessage::Continue(Continue { otid, dtid, dialogue_portion, components })
            }
            None => TcMessage::End(End { dtid, dialogue_portion, components }),
        })
    }
}
