/* The system's names, as uname() gives them. */
#pragma once

#define UTS_NAME_SIZE 65

struct utsname {
	char system[UTS_NAME_SIZE], host[UTS_NAME_SIZE], release[UTS_NAME_SIZE];
	char version[UTS_NAME_SIZE], machine[UTS_NAME_SIZE], domain[UTS_NAME_SIZE];
};

void get_utsname(struct utsname *names);
