## make lab              write a student's tree: LAB=n OUT=folder. Without LAB it lists the labs
## make grade            in that tree: run the lab's tests, give a score and write results.json
##                       here: LAB=n SUBMISSION=folder RESULTS=file. PATIENCE=3 allows more time
## make grade-all        grade a folder of folders: LAB=n SUBMISSIONS=folder CSV=grades.csv
## make test-labs        every skeleton scores under 20 and the kernel 100; SINCE=commit runs fewer

$(foreach name,LAB OUT SUBMISSION SUBMISSIONS RESULTS CSV PATIENCE SINCE, \
	$(eval export LABS_$(name) := $$(value $(name))) $(eval unexport $(name)))

# A skeleton's helpers have no callers until the student writes them.
ifneq ($(wildcard labs/lab.ini),)
$(BUILD)/obj/mm/%.o: private KERNEL_CFLAGS += -Wno-unused-function -Wno-unused-const-variable
endif

.PHONY: lab grade grade-all test-labs

lab:
	@$(PYTHON) -m labs cut

# The grader runs the build itself, since one that fails must be given a score too.
grade grade-all:
	@$(PYTHON) -u -m labs $@

test-labs: images
	@$(PYTEST) tests/labs/every_lab.py $(T)
