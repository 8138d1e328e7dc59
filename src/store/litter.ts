const NAMES = new Set([
  // macOS
  ".DS_Store",
  ".AppleDouble",
  ".DocumentRevisions-V100",
  ".Spotlight-V100",
  ".TemporaryItems",
  ".Trashes",
  ".VolumeIcon.icns",
  ".apdisk",
  ".fseventsd",
  ".localized",
  ".metadata_never_index",
  "Icon\r",
  // Windows
  "$RECYCLE.BIN",
  "Desktop.ini",
  "desktop.ini",
  "ehthumbs.db",
  "System Volume Information",
  "Thumbs.db",
  // Linux desktops, file systems and file servers
  ".directory",
  ".snapshot",
  ".snapshots",
  ".Trash",
  ".zfs",
  "@eaDir",
  "lost+found",
  // What keeps an empty directory in a repository
  ".gitkeep",
  ".keep",
]);

/** A file's attributes on a foreign disk, a user's bin, and deleted files that are still open. */
const PREFIXES = ["._", ".Trash-", ".nfs", ".fuse_hidden", ".smbdelete"];

/** Whether a desktop or a file system leaves this name in a directory that its user thinks of as empty. */
export function isLitter(name: string): boolean {
  return NAMES.has(name) || PREFIXES.some((prefix) => name.startsWith(prefix));
}
