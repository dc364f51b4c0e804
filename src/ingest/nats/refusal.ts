import { PermissionViolationError } from '@nats-io/transport-node';

/** Whether the server has denied a permission. The client wraps that error for a request. */
export function isRefusal(error: Error): boolean {
  return [error, error.cause].some((one) => one instanceof PermissionViolationError);
}
