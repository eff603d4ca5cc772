/* Paths, directories, permissions and mounts. Most cases run on tmpfs and then on ext2. */
#include "probe.h"
#include <dirent.h>
#include <ftw.h>
#include <sys/statfs.h>

#define NOBODY 65534

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *place)
{
	(void)info, (void)type, (void)place;
	return remove(path);
}

static void in_fresh_folder(const char *folder, void (*run)(void))
{
	OK(mkdir(folder, 0755));
	int result = IN_CHILD(OK(chdir(folder)); run());

	OK(nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS));
	EQ(result, 0);
}

#define CASE_ON_BOTH(name)                           \
	static void name(void);                      \
	CASE(names, name)                            \
	{                                            \
		in_fresh_folder("/tmp/names", name); \
		in_fresh_folder("/mnt/names", name); \
	}                                            \
	static void name(void)

static struct stat about(const char *path)
{
	struct stat info;

	OK(lstat(path, &info));
	return info;
}

static void make_file(const char *path, const char *text)
{
	int fd = creat(path, 0644);

	EQ(write(fd, text, strlen(text)), strlen(text));
	OK(close(fd));
}

CASE_ON_BOTH(links_are_counted_and_followed)
{
	OK(mkdir("d", 0755));
	make_file("d/f", "text");
	OK(link("d/f", "hard"));
	OK(symlink("d/../d", "soft"));
	OK(symlink("loop", "loop"));
	EQ(about("soft/f").st_ino, about("hard").st_ino);
	EQ(about("hard").st_nlink, 2);
	EQ(about(".").st_nlink, 3);
	EQ(about("soft").st_size, 6);
	FAILS(open("loop", O_RDONLY), ELOOP);
	FAILS(open("soft", O_RDONLY | O_NOFOLLOW), ELOOP);
	FAILS(open("hard/", O_RDONLY), ENOTDIR);
	FAILS(link("d", "again"), EPERM);
	FAILS(link("/bin/busybox", "away"), EXDEV);
	FAILS(unlink("d"), EISDIR);
	FAILS(rmdir("d"), ENOTEMPTY);
	OK(unlink("d/f"));
	OK(rmdir("d"));
	CHECK(!strcmp(slurp("hard"), "text"));
	EQ(about(".").st_nlink, 2);
}

CASE_ON_BOTH(rename_replaces_and_never_makes_a_cycle)
{
	char here[64];

	OK(mkdir("a", 0755) | mkdir("a/b", 0755) | mkdir("empty", 0755));
	make_file("old", "old");
	make_file("new", "new");
	int replaced = open("old", O_RDONLY);

	OK(rename("new", "old"));
	CHECK(!strcmp(slurp("old"), "new"));
	EQ(read(replaced, here, sizeof(here)), 3);
	FAILS(rename("a", "a/b/c"), EINVAL);
	FAILS(rename("empty", "a"), ENOTEMPTY);
	FAILS(rename("old", "empty"), EISDIR);
	FAILS(rename("empty", "old"), ENOTDIR);
	OK(chdir("a/b"));
	OK(rename("../b", "../../empty"));
	CHECK(strstr(getcwd(here, sizeof(here)), "/names/empty"));
	EQ(about("../a").st_nlink, 2);
}

CASE_ON_BOTH(a_directory_can_be_emptied_while_it_is_read)
{
	char name[128];
	int seen = 0;

	for (int n = 0; n < 500; n++) {
		snprintf(name, sizeof(name), "%0*d", 3 + n % 100, n);
		make_file(name, "");
	}
	DIR *folder = opendir(".");

	for (struct dirent *entry; (entry = readdir(folder)); seen++)
		if (entry->d_name[0] != '.')
			OK(unlink(entry->d_name));
	EQ(seen, 502);
}

CASE_ON_BOTH(a_temporary_file_can_be_given_a_name)
{
	int fd = open(".", O_TMPFILE | O_RDWR, 0600);

	EQ(write(fd, "late", 4), 4);
	OK(linkat(fd, "", AT_FDCWD, "named", AT_EMPTY_PATH));
	OK(close(fd));
	CHECK(!strcmp(slurp("named"), "late"));
}

CASE_ON_BOTH(permissions_bind_all_but_root)
{
	OK(mkdir("private", 0700) | mkdir("sticky", 0) | chmod("sticky", 01777));
	make_file("sticky/roots", "");
	make_file("setuid", "");
	OK(chmod("setuid", 04777));
	drop_privilege(MB);
	FAILS(open("private/x", O_RDONLY), EACCES);
	FAILS(creat("x", 0600), EACCES);
	FAILS(open("sticky/roots", O_WRONLY), EACCES);
	FAILS(unlink("sticky/roots"), EPERM);
	FAILS(chmod("sticky/roots", 0777), EPERM);
	FAILS(mknod("sticky/device", S_IFCHR | 0600, 0x101), EPERM);
	FAILS(open("/dev/mem", O_RDONLY), EACCES);
	FAILS(open(swap_device(), O_RDONLY), EACCES);
	FAILS(mount("none", "sticky", "tmpfs", 0, ""), EPERM);
	make_file("sticky/mine", "");
	EQ(about("sticky/mine").st_uid, NOBODY);
	FAILS(chown("sticky/mine", 0, -1), EPERM);
	make_file("setuid", "changed");
	EQ(about("setuid").st_mode, S_IFREG | 0777);
}

CASE_ON_BOTH(writes_append_leave_holes_and_meet_the_size_limit)
{
	int fd = open("f", O_CREAT | O_RDWR, 0600), tail = open("f", O_WRONLY | O_APPEND);
	char *p = filled(MB, 1);

	EQ(pwrite(fd, "x", 1, MB), 1);
	EQ(write(tail, "y", 1), 1);
	EQ(lseek(tail, 0, SEEK_CUR), MB + 2);
	AT_MOST(about("f").st_blocks, 32);
	EQ(read(fd, p, MB), MB);
	CHECK(zeroed(p, MB));
	OK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){ MB + 3, MB + 3 }));
	EQ(write(tail, "zz", 2), 1);
	EQ(IN_CHILD(CHECK(write(tail, "z", 1))), -SIGXFSZ);
}

CASE(names, a_mount_covers_a_directory_while_it_is_in_use)
{
	const char *folder = mount_scratch("tmpfs", "mode=750,uid=7");
	int fd = scratch_file(folder, PAGE, 1);

	EQ(about(folder).st_mode, S_IFDIR | 0750);
	EQ(about(folder).st_uid, 7);
	EQ(about("/tmp/scratch/..").st_ino, about("/tmp").st_ino);
	FAILS(rmdir(folder), EBUSY);
	FAILS(umount(folder), EBUSY);
	FAILS(mount("", folder, "", MS_REMOUNT | MS_RDONLY, ""), EBUSY);
	OK(close(fd));
	OK(mount("", folder, "", MS_REMOUNT | MS_RDONLY, ""));
	FAILS(mkdir("/tmp/scratch/d", 0755), EROFS);
	OK(umount(folder));
	FAILS(umount(folder), EINVAL);
	FAILS(mount("none", folder, "nofs", 0, ""), ENODEV);
	FAILS(mount("none", folder, "tmpfs", 0, "size=big"), EINVAL);
	FAILS(mount("none", folder, "tmpfs", 0, "colour=red"), EINVAL);
	FAILS(mount("/dev/null", folder, "ext2", 0, ""), ENOTBLK);
}

CASE(names, tmpfs_counts_pages_and_inodes_against_its_limits)
{
	const char *folder = mount_scratch("tmpfs", "size=1M,nr_inodes=3");
	int fd = scratch_file(folder, 0, 0);
	struct statfs usage;

	OK(fallocate(fd, 0, 0, MB / 2));
	FAILS(fallocate(fd, 0, 0, 2 * MB), ENOSPC);
	OK(statfs(folder, &usage));
	EQ(usage.f_blocks, PAGES(MB));
	EQ(usage.f_bfree, PAGES(MB / 2));
	EQ(lseek(fd, 0, SEEK_END), MB / 2);
	FAILS(mount("", folder, "", MS_REMOUNT, "size=4k"), EINVAL);
	OK(mount("", folder, "", MS_REMOUNT, "size=2M"));
	OK(fallocate(fd, 0, 0, 2 * MB));
	OK(mkdir("/tmp/scratch/third", 0755));
	FAILS(mkdir("/tmp/scratch/fourth", 0755), ENOSPC);
	OK(close(fd));
	OK(statfs(folder, &usage));
	EQ(usage.f_bfree, PAGES(2 * MB));
	EQ(usage.f_ffree, 1);
}

CASE(names, a_running_program_cannot_be_written)
{
	FAILS(open("/proc/self/exe", O_WRONLY), ETXTBSY);
}
