module example

go 1.23

// The generator's name for the client, unless it is given --git-user-id and --git-repo-id.
require github.com/GIT_USER_ID/GIT_REPO_ID v0.0.0

replace github.com/GIT_USER_ID/GIT_REPO_ID => ./client
