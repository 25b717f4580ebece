export { type AuditEvent, AuditLog, type AuditLogOptions } from '../admin/audit-log.js';
export { type AdminHandler, adminHandler } from '../admin/handler.js';
export type { AdminEndpoint, AdminOptions } from '../admin/options.js';
export { type AdminServer, type AdminServerOptions, startAdminServer } from '../admin/server.js';
