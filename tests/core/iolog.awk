# SPDX-License-Identifier: GPL-2.0
# Turns the output of strace -f -y -z -s 0 into a fio iolog. As in the attribute-cache paper,
# running a program reads all of it at once; so does mapping a file.

function emit(path, action, offset, bytes) {
	if (bytes > 0 && path ~ /^\// && path !~ /^\/(dev|proc|sys)\//)
		printf "%s %s %.0f %.0f\n", path, action, offset, bytes
}

function size_of(path,    command) {
	if (!(path in sizes)) {
		command = "stat -Lc %s " path
		command | getline sizes[path]
		close(command)
	}
	return sizes[path]
}

BEGIN { print "fio version 2 iolog" }

# Each call is "PID NAME(FD<PATH>, ...) = RESULT".
{
	call = $2
	sub(/\(.*/, "", call)
	last = $(NF - 2) + 0
	result = $NF + 0
	path = match($0, /<[^>]*>/) ? substr($0, RSTART + 1, RLENGTH - 2) : ""
	file = $1 " " substr($2, length(call) + 2)
	sub(/,$/, "", file)
}

call == "openat" { position[$1 " " $NF] = 0 }
call == "lseek" { position[file] = result }
call == "read" || call == "write" {
	emit(path, call, position[file], result)
	position[file] += result
}
call == "pread64" { emit(path, "read", last, result) }
call == "pwrite64" { emit(path, "write", last, result) }
call == "mmap" && !/MAP_FIXED/ && $(NF - 2) == "0)" { emit(path, "read", 0, $3 + 0) }
call == "execve" && match($0, /"\/[-+._\/a-zA-Z0-9]*"/) {
	path = substr($0, RSTART + 1, RLENGTH - 2)
	emit(path, "read", 0, size_of(path))
}
