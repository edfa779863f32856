/** What a deployment accepts. Each is well above ordinary use, and is checked before the work that it bounds. */
export const LIMITS = {
  sites: 200,
  analysts: 100,
  /** In a study, a category counting once for each level. */
  columns: 50_000,
  /** One site's upload in one round. */
  uploadBytes: 128e6,
  /** A request, a job or a model. */
  headerBytes: 32e6,
  /** All that a site sends besides uploads. */
  controlBytes: 64e3,
  chunkBytes: 65_536,
  rounds: 20_000,
  /** Submitted and not yet ended. */
  openJobs: 64,
  /** Connections of one analyst. */
  analystConnections: 64,
  /** Connections that have not yet proved a key. A new one evicts the oldest. */
  strangers: 256,
  strangerBytes: 2048,
  handshakeMs: 10_000,
  connectionsPerSecond: 50,
  connectionBurst: 400,
  /** For a connected site to answer one round. */
  roundMs: 3_600_000,
  /** For a site's operator to decide on a job. */
  approvalMs: 7 * 86_400_000,
} as const;
