//! What all kinds of component have in common.

use super::*;
use crate::asn1::opaque;

impl<'a> Component<'a> {
    /// An invoke of the operation with this local code.
    pub fn invoke(invoke_id: i8, opcode: i64, argument: Option<&'a [u8]>) -> Self {
        let invoke = Invoke::new(InvokeId::Present(invoke_id), OperationCode::Local(opcode));
        Self::BasicRos(Ros::Invoke(Invoke { argument, ..invoke }))
    }

    /// A returnResultLast, with the operation's local code and encoded result if it has one.
    pub fn return_result(invoke_id: i8, result: Option<(i64, &'a [u8])>) -> Self {
        let result = result.map(|(opcode, result)| OperationResult {
            opcode: OperationCode::Local(opcode),
            result: Some(result),
        });
        Self::BasicRos(Ros::ReturnResult(ReturnResult {
            invoke_id: InvokeId::Present(invoke_id),
            result,
        }))
    }

    /// A returnError with this local code.
    pub fn return_error(invoke_id: i8, code: i64, parameter: Option<&'a [u8]>) -> Self {
        let error = ReturnError::new(InvokeId::Present(invoke_id), ErrorCode::Local(code));
        Self::BasicRos(Ros::ReturnError(ReturnError { parameter, ..error }))
    }

    /// Itself as one of the four basic kinds; returnResultNotLast becomes a returnResult.
    pub fn ros(&self) -> Ros<'a> {
        match *self {
            Self::BasicRos(basic) => basic,
            Self::ReturnResultNotLast(result) => Ros::ReturnResult(result),
        }
    }

    /// Its invoke id, which only a reject may lack.
    pub fn invoke_id(&self) -> Option<i8> {
        let (Ros::Invoke(Invoke { invoke_id, .. })
        | Ros::ReturnResult(ReturnResult { invoke_id, .. })
        | Ros::ReturnError(ReturnError { invoke_id, .. })
        | Ros::Reject(Reject { invoke_id, .. })) = self.ros();
        match invoke_id {
            InvokeId::Present(id) => Some(id),
            InvokeId::Absent => None,
        }
    }

    /// The local operation code of an invoke, or of a result that repeats it.
    pub fn opcode(&self) -> Option<i64> {
        let opcode = match self.ros() {
            Ros::Invoke(invoke) => invoke.opcode,
            Ros::ReturnResult(answer) => answer.result?.opcode,
            _ => return None,
        };
        if let OperationCode::Local(code) = opcode { Some(code) } else { None }
    }

    /// The local error code of a returnError.
    pub fn error_code(&self) -> Option<i64> {
        match self.ros() {
            Ros::ReturnError(ReturnError { errcode: ErrorCode::Local(code), .. }) => Some(code),
            _ => None,
        }
    }

    /// Its parameter for asn1-rs to read, such as that of another application than ours.
    pub fn parameter_value(&self) -> Result<Option<asn1_rs::Any<'a>>, Error> {
        self.parameter().map(|encoding| opaque::read("parameter", encoding)).transpose()
    }

    /// The same with another argument, result or error parameter. One that has no place for it, a
    /// reject or a result without an operation code, stays as it is.
    #[must_use]
    pub fn with_parameter(mut self, parameter: &'a [u8]) -> Self {
        let place = match &mut self {
            Self::BasicRos(Ros::Invoke(invoke)) => Some(&mut invoke.argument),
            Self::BasicRos(Ros::ReturnResult(answer)) | Self::ReturnResultNotLast(answer) => {
                answer.result.as_mut().map(|own| &mut own.result)
            }
            Self::BasicRos(Ros::ReturnError(error)) => Some(&mut error.parameter),
            Self::BasicRos(Ros::Reject(_)) => None,
        };
        if let Some(place) = place {
            *place = Some(parameter);
        }
        self
    }

    pub(crate) fn is_invoke(&self) -> bool {
        matches!(self, Self::BasicRos(Ros::Invoke(_)))
    }

    /// Its argument, result or error parameter, still encoded.
    pub fn parameter(&self) -> Option<&'a [u8]> {
        match self.ros() {
            Ros::Invoke(invoke) => invoke.argument,
            Ros::ReturnResult(answer) => answer.result?.result,
            Ros::ReturnError(error) => error.parameter,
            Ros::Reject(_) => None,
        }
    }
}
