//! What all kinds of component have in common.

use super::*;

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
